//! One connection to one node.
//!
//! The `redis` crate packs commands and parses replies. Its own connection is not used, because that
//! throws away a reply after a read has timed out, and here each wait is cut into short ones so
//! that the host gets its turns.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use redis::{ConnectionAddr, Parser, Value};
use rustls::{ClientConnection, StreamOwned};

use super::address::Access;
use crate::Host;
use crate::engine::without_signals;
use crate::vm::STINT;

/// How long a node may be silent when it should not be.
const SILENCE: Duration = Duration::from_secs(5);

trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

/// The outer error is the host's, which ends the wait.
pub type Attempt<T, H> = Result<io::Result<T>, <H as Host>::Error>;

pub struct Socket {
    stream: Box<dyn Stream>,
    parser: Parser,
}

/// Repeats a short wait until it gives something, with the host's turn in between.
fn patiently<T: Send, H: Host>(
    limit: Duration,
    host: &mut H,
    mut wait: impl FnMut() -> io::Result<T> + Send,
) -> Attempt<T, H> {
    let start = Instant::now();
    loop {
        // A process that was stopped looks once more before it blames the server.
        let is_last = start.elapsed() >= limit;
        match host.detach(&mut wait) {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                ) => {}
            outcome => return Ok(outcome),
        }
        if is_last {
            return Ok(Err(io::Error::other(format!("no reply in {} s", SILENCE.as_secs()))));
        }
        host.poll()?;
    }
}

fn connect_tcp(host: &str, port: u16) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("its name has no address"));
    for address in (host, port).to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, SILENCE / 2));
    }
    let stream = outcome?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(STINT))?;
    stream.set_write_timeout(Some(STINT))?;
    Ok(stream)
}

/// The TLS handshake is left for the first write.
fn connect(node: &ConnectionAddr, access: &Access) -> io::Result<Box<dyn Stream>> {
    Ok(match (node, &access.tls) {
        (
            ConnectionAddr::Tcp(host, port) | ConnectionAddr::TcpTls { host, port, .. },
            Some(tls),
        ) => {
            let name = host.clone().try_into().map_err(io::Error::other)?;
            let session = ClientConnection::new(tls.clone(), name).map_err(io::Error::other)?;
            Box::new(StreamOwned::new(session, connect_tcp(host, *port)?))
        }
        (ConnectionAddr::Tcp(host, port), None) => Box::new(connect_tcp(host, *port)?),
        #[cfg(unix)]
        (ConnectionAddr::Unix(path), _) => {
            let stream = std::os::unix::net::UnixStream::connect(path)?;
            stream.set_read_timeout(Some(STINT))?;
            stream.set_write_timeout(Some(STINT))?;
            Box::new(stream)
        }
        _ => return Err(ErrorKind::Unsupported.into()),
    })
}

impl Socket {
    pub fn open<H: Host>(
        node: &ConnectionAddr,
        access: &Arc<Access>,
        host: &mut H,
    ) -> Attempt<Self, H> {
        let ((sender, receiver), node, access) = (mpsc::channel(), node.clone(), access.clone());
        // Neither looking a name up nor connecting can be cut short, so a thread waits for them.
        let work = move || _ = sender.send(connect(&node, &access).map_err(io::Error::other));
        if let Err(error) = without_signals(|| std::thread::Builder::new().spawn(work)) {
            return Ok(Err(error));
        }
        let wait = move || receiver.recv_timeout(STINT).unwrap_or(Err(ErrorKind::TimedOut.into()));
        Ok(patiently(SILENCE, host, wait)?.map(|stream| Self { stream, parser: Parser::new() }))
    }

    /// `wait` is how long the command may block. After any error the socket is of no more use.
    pub fn request<H: Host>(
        &mut self,
        mut command: &[u8],
        wait: Duration,
        host: &mut H,
    ) -> Attempt<Value, H> {
        let Self { stream, parser } = self;
        let mut is_flushed = false;
        while !is_flushed {
            let send = || {
                if !command.is_empty() {
                    command = &command[stream.write(command).and_then(progress)?..];
                }
                if command.is_empty() { stream.flush().map(|()| true) } else { Ok(false) }
            };
            is_flushed = match patiently(SILENCE, host, send)? {
                Ok(is_flushed) => is_flushed,
                Err(error) => return Ok(Err(error)),
            };
        }
        patiently(wait + SILENCE, host, || {
            let mut source = Source { stream, failure: None };
            let reply = parser.parse_value(&mut source);
            reply.map_err(|_| {
                source.failure.unwrap_or_else(|| io::Error::other("its reply is not Redis's"))
            })
        })
    }
}

fn progress(size: usize) -> io::Result<usize> {
    if size > 0 { Ok(size) } else { Err(io::Error::other("it closed the connection")) }
}

/// Keeps the error that the parser would wrap.
struct Source<'a> {
    stream: &'a mut Box<dyn Stream>,
    failure: Option<io::Error>,
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer).and_then(progress).map_err(|error| {
            self.failure = Some(error);
            ErrorKind::WouldBlock.into()
        })
    }
}
