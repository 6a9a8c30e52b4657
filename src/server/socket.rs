//! A connection that does not wait for ever for its client, and that ends so that the client gets the last word.

use std::io::{self, IoSlice};
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};

/// Closing with unread input resets the connection, and the client of a refused upload would lose the refusal.
/// So input is read and dropped for up to this long, or until it pauses.
const LINGER: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(250);

pub(super) struct Socket {
    stream: TcpStream,
    connection: Connection,
    /// How long the client may take nothing.
    write_timeout: Duration,
    stalled: Option<Pin<Box<Sleep>>>,
    /// When the lingering ends at the latest, and when it does if no more comes.
    closing: Option<(Instant, Pin<Box<Sleep>>)>,
}

/// What a request knows of its connection.
#[derive(Clone)]
pub(super) struct Connection {
    /// The address that the client reached.
    pub(super) address: IpAddr,
    is_hanging_up: Arc<AtomicBool>,
}

impl Connection {
    /// Ends the connection once all that is written so far has left. A body's error would drop that instead.
    pub(super) fn hang_up(&self) {
        self.is_hanging_up.store(true, Ordering::Relaxed);
    }
}

impl Socket {
    pub(super) fn new(stream: TcpStream, write_timeout: Duration) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        let connection =
            Connection { address: stream.local_addr()?.ip().to_canonical(), is_hanging_up: Arc::default() };
        Ok(Self { stream, connection, write_timeout, stalled: None, closing: None })
    }

    pub(super) fn connection(&self) -> Connection {
        self.connection.clone()
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, into)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let (written, write_timeout) =
            (Pin::new(&mut self.stream).poll_write_vectored(cx, slices), self.write_timeout);
        if written.is_ready() {
            self.stalled = None;
            return written;
        }
        ready!(self.stalled.get_or_insert_with(|| Box::pin(sleep(write_timeout))).as_mut().poll(cx));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// hyper calls this only when its own buffer is empty.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        let is_hanging_up = self.connection.is_hanging_up.load(Ordering::Relaxed);
        Poll::Ready(if is_hanging_up { Err(io::ErrorKind::ConnectionAborted.into()) } else { Ok(()) })
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Self { stream, closing, .. } = &mut *self;
        if closing.is_none() {
            ready!(Pin::new(&mut *stream).poll_shutdown(cx))?;
        }
        let (end, pause) = closing.get_or_insert_with(|| (Instant::now() + LINGER, Box::pin(sleep(PAUSE))));
        let mut dropped = [0; 8192];
        loop {
            let mut input = ReadBuf::new(&mut dropped);
            if Pin::new(&mut *stream).poll_read(cx, &mut input)?.is_pending() {
                return pause.as_mut().poll(cx).map(Ok);
            }
            if input.filled().is_empty() || Instant::now() >= *end {
                return Poll::Ready(Ok(()));
            }
            pause.as_mut().reset(Instant::now() + PAUSE);
        }
    }
}
