//! Runs a request's work in a slot, on a thread of its own, and carries what it writes to the client.
//!
//! Invariant: an answer that is not whole never ends as a whole one does. A client that leaves cancels the work,
//! and one that reads slowly keeps its slot only while nobody else needs it.

use std::io::{self, Write};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::IntoResponse;
use graphfold::{CancelToken, RunOptions};
use hyper::body::Frame;
use serde::Serialize;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, Sleep, sleep, timeout};

use super::app::App;
use super::problem::{Answer, JSON, Problem};
use super::slots::Slot;
use super::socket::Connection;

pub(super) const JSON_LINES: &str = "application/jsonl";

const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS_IN_FLIGHT: usize = 4;
/// How long, in all, a reader may keep its query waiting while other queries wait for a slot.
const MOST_WAIT_WHEN_CROWDED: Duration = Duration::from_secs(2);
/// A browser drops what it has not yet handed to the page when a connection breaks.
const BEFORE_HANGING_UP: Duration = Duration::from_millis(100);

pub(super) async fn answer(
    app: Arc<App>,
    connection: Connection,
    work: impl FnOnce(&App, &mut ResponseWriter) -> Answer<()> + Send + 'static,
) -> Answer {
    let slot = app.slots.turn_to_run().await?;
    let (token, (head, head_received)) = (CancelToken::new(), oneshot::channel());
    let cancel_on_drop = CancelOnDrop(token.clone());
    tokio::task::spawn_blocking(move || {
        let mut response = ResponseWriter::new(Arc::clone(&app), token, head);
        let outcome = work(&app, &mut response);
        response.finish(outcome, slot);
    });
    let panicked = |_| Problem::internal("internal-error", "a request ended in a panic");
    Ok(match head_received.await.map_err(panicked)?? {
        (headers, Content::Whole(bytes)) => (headers, Body::from(bytes)).into_response(),
        (headers, Content::Coming(chunks, is_whole)) => {
            let body =
                ChunkedBody { chunks, is_whole, connection, pause: None, _cancel_on_drop: cancel_on_drop };
            (headers, Body::new(body)).into_response()
        }
    })
}

/// Where the work writes its answer. Unless it streams, all is held back, so that any failure gets its status.
pub(super) struct ResponseWriter {
    app: Arc<App>,
    token: CancelToken,
    pub(super) headers: HeaderMap,
    is_streaming: bool,
    /// The most bytes to hold back.
    budget: usize,
    held: Vec<Bytes>,
    buffer: Vec<u8>,
    /// Takes the status and the headers. It is gone once the answer has begun.
    head: Option<oneshot::Sender<Answer<(HeaderMap, Content)>>>,
    chunks: Option<mpsc::Sender<Bytes>>,
    is_whole: Arc<AtomicBool>,
    /// How long the reader has kept the work waiting.
    waited: Duration,
    /// The part of that time during which other queries waited for a slot.
    waited_when_crowded: Duration,
    /// Why nothing more can be written.
    failure: Option<Problem>,
}

enum Content {
    Whole(Vec<u8>),
    Coming(mpsc::Receiver<Bytes>, Arc<AtomicBool>),
}

impl ResponseWriter {
    fn new(app: Arc<App>, token: CancelToken, head: oneshot::Sender<Answer<(HeaderMap, Content)>>) -> Self {
        let headers = HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static(JSON))]);
        let budget = app.settings.limits.memory;
        Self {
            app,
            token,
            headers,
            is_streaming: false,
            budget,
            held: Vec::new(),
            buffer: Vec::new(),
            head: Some(head),
            chunks: None,
            is_whole: Arc::default(),
            waited: Duration::ZERO,
            waited_when_crowded: Duration::ZERO,
            failure: None,
        }
    }

    /// The server's limits, and the token that the client's leaving cancels.
    pub(super) fn options(&self) -> RunOptions {
        self.app.settings.limits.options.clone().cancel_token(self.token.clone())
    }

    /// Makes the answer JSON Lines, which leave at each flush.
    pub(super) fn stream(&mut self, media_type: &'static str) {
        self.is_streaming = true;
        self.headers.insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
    }

    /// For an answer whose size the library has bounded already.
    pub(super) fn lift_size_limit(&mut self) {
        self.budget = usize::MAX;
    }

    pub(super) fn put(&mut self, text: &str) -> Answer<()> {
        self.write_all(text.as_bytes()).map_err(|_| Self::stopped())
    }

    pub(super) fn put_json(&mut self, value: &impl Serialize) -> Answer<()> {
        serde_json::to_writer(self, value).map_err(|_| Self::stopped())
    }

    /// What the work returns when a write has failed. The cause in `failure` is the one that gets reported.
    pub(super) fn stopped() -> Problem {
        Problem::busy("the client did not take the answer")
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// The slot is given up before the answer ends, so that the client's next request finds it free.
    fn finish(mut self, outcome: Answer<()>, slot: Slot) {
        let takes_more = self.failure.is_none();
        let outcome = self.failure.take().map_or(outcome, Err);
        if outcome.is_err() && self.token.is_cancelled() {
            self.app.metrics.cancelled.inc();
        }
        if let Some(head) = self.head.take_if(|_| outcome.is_err() || self.held.is_empty()) {
            drop(slot);
            // The client may have left.
            let _ = head.send(outcome.map(|()| (self.headers, Content::Whole(self.buffer))));
            return;
        }
        if let Err(problem) = &outcome {
            self.buffer.extend(format!("{{\"error\":{}}}\n", problem.body()).bytes());
        } else if self.head.is_some() {
            self.headers.insert(CONTENT_LENGTH, (self.held.len() * CHUNK_BYTES + self.buffer.len()).into());
        }
        let mut rest =
            std::mem::take(&mut self.held).into_iter().chain([std::mem::take(&mut self.buffer).into()]);
        let is_whole = takes_more && rest.try_for_each(|chunk| self.send(chunk)).is_ok() && outcome.is_ok();
        self.is_whole.store(is_whole, Ordering::Release);
        self.app.metrics.broken.inc_by((!is_whole).into());
        drop(slot);
    }

    fn pass_on(&mut self) -> io::Result<()> {
        let chunk = Bytes::from(std::mem::take(&mut self.buffer));
        let passed = if self.is_streaming { self.send(chunk) } else { self.hold(chunk) };
        passed.map_err(|problem| {
            self.failure = Some(problem);
            io::ErrorKind::BrokenPipe.into()
        })
    }

    fn hold(&mut self, chunk: Bytes) -> Answer<()> {
        self.held.push(chunk);
        let budget = self.budget;
        if self.held.len() * CHUNK_BYTES <= budget {
            return Ok(());
        }
        let message = format!("the answer is larger than the memory budget of {budget} bytes");
        Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "out-of-memory", message)
            .with_help(&format!("rows of any number can be streamed, with `Accept: {JSON_LINES}`")))
    }

    fn send(&mut self, chunk: Bytes) -> Answer<()> {
        if let Some(head) = self.head.take() {
            let (sender, receiver) = mpsc::channel(CHUNKS_IN_FLIGHT);
            let content = Content::Coming(receiver, Arc::clone(&self.is_whole));
            self.chunks = head.send(Ok((std::mem::take(&mut self.headers), content))).ok().map(|()| sender);
        }
        let chunks = self.chunks.as_ref().ok_or_else(Self::stopped)?;
        while self.waited < self.app.settings.limits.timeout
            && self.waited_when_crowded < MOST_WAIT_WHEN_CROWDED
        {
            let start = Instant::now();
            let room = Handle::current()
                .block_on(async { timeout(MOST_WAIT_WHEN_CROWDED / 20, chunks.reserve()).await });
            self.waited += start.elapsed();
            if self.app.slots.is_crowded() {
                self.waited_when_crowded += start.elapsed();
            }
            if let Ok(room) = room {
                return room.map(|room| room.send(chunk)).map_err(|_| Self::stopped());
            }
        }
        Err(Self::stopped())
    }
}

impl Write for ResponseWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() == CHUNK_BYTES {
            self.pass_on()?;
            self.buffer.reserve_exact(CHUNK_BYTES);
        }
        let taken = bytes.len().min(CHUNK_BYTES - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.is_streaming && !self.buffer.is_empty() { self.pass_on() } else { Ok(()) }
    }
}

/// Lives as long as the client is there: hyper drops the request's future, or its body, when the client leaves.
struct CancelOnDrop(CancelToken);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

struct ChunkedBody {
    chunks: mpsc::Receiver<Bytes>,
    /// Read once there are no more chunks.
    is_whole: Arc<AtomicBool>,
    connection: Connection,
    pause: Option<Pin<Box<Sleep>>>,
    _cancel_on_drop: CancelOnDrop,
}

impl hyper::body::Body for ChunkedBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let chunk = ready!(self.chunks.poll_recv(cx));
        if chunk.is_some() || self.is_whole.load(Ordering::Acquire) {
            return Poll::Ready(chunk.map(|chunk| Ok(Frame::data(chunk))));
        }
        ready!(self.pause.get_or_insert_with(|| Box::pin(sleep(BEFORE_HANGING_UP))).as_mut().poll(cx));
        self.connection.hang_up();
        Poll::Pending
    }
}
