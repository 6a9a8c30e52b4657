//! Accepts connections until a signal comes, and then waits for the requests under way.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::sleep;

use super::socket::Socket;
use crate::terminal::say;

/// Further ones wait in the system's backlog.
const MOST_CONNECTIONS: usize = 4096;
/// For a request's head, and so also for an idle connection.
const HEAD_TIMEOUT: Duration = Duration::from_secs(30);
/// The longest head, and the most that a connection holds of an answer.
const BUFFER_BYTES: usize = 128 << 10;

pub(super) async fn listen(
    listener: std::net::TcpListener,
    router: Router,
    timeout: Duration,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (listener, mut stop) = (TcpListener::from_std(listener)?, StopSignals::new()?);
    let (connections, room) = (GracefulShutdown::new(), Arc::new(Semaphore::new(MOST_CONNECTIONS)));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_buf_size(BUFFER_BYTES);
    say(&format!("listening on http://{}", listener.local_addr()?));
    loop {
        let (stream, place) = tokio::select! {
            accepted = accept(&listener, &room) => accepted,
            () = stop.next() => break,
        };
        let Ok(socket) = Socket::new(stream, timeout) else { continue };
        let (connection, routes) = (socket.connection(), TowerToHyperService::new(router.clone()));
        let service = service_fn(move |mut request: hyper::Request<_>| {
            request.extensions_mut().insert(connection.clone());
            routes.call(request)
        });
        let serving = connections.watch(http.serve_connection(TokioIo::new(socket), service));
        tokio::spawn(async move {
            // A connection fails by its client's doing, which is no news here.
            let _ = serving.await;
            drop(place);
        });
    }
    drop(listener);
    say("stopping when the running requests have finished");
    // A request may spend the timeout on each of sending, waiting, running and reading.
    tokio::select! {
        () = connections.shutdown() => {}
        () = sleep(timeout.saturating_mul(4)) => {}
        () = stop.next() => {}
    }
    Ok(())
}

async fn accept(listener: &TcpListener, room: &Arc<Semaphore>) -> (TcpStream, Option<OwnedSemaphorePermit>) {
    let place = Arc::clone(room).acquire_owned().await.ok();
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return (stream, place),
            // Most likely the process has no descriptor left, until some connection ends.
            Err(_) => sleep(Duration::from_millis(20)).await,
        }
    }
}

#[cfg(unix)]
struct StopSignals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl StopSignals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

#[cfg(windows)]
struct StopSignals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl StopSignals {
    fn new() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
