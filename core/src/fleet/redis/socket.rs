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
use crate::runtime::TIME_SLICE;
use crate::sys::own_stack::OwnStack;
use crate::sys::without_signals;

/// How long a node may be silent when it should not be.
const SILENCE: Duration = Duration::from_secs(5);
const UNFINISHED: [ErrorKind; 3] =
    [ErrorKind::WouldBlock, ErrorKind::TimedOut, ErrorKind::Interrupted];

trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

/// The outer error is the host's, which ends the wait.
pub type Attempt<T, H> = Result<io::Result<T>, <H as Host>::Error>;

pub struct Socket {
    stream: Box<dyn Stream>,
    parser: Parser,
    /// For TLS, and for the parser, which recurses as deep as the server nests its reply.
    stack: OwnStack,
}

/// Repeats a short wait until it gives something, with the host's turn in between. `limit` is on
/// silence: the wait sets its flag whenever bytes move.
fn patiently<T: Send, H: Host>(
    limit: Duration,
    host: &mut H,
    mut wait: impl FnMut(&mut bool) -> io::Result<T> + Send,
) -> Attempt<T, H> {
    let mut start = Instant::now();
    loop {
        // A process that was stopped looks once more before it blames the server.
        let (is_last, mut has_moved) = (start.elapsed() >= limit, false);
        match host.detach(|| wait(&mut has_moved)) {
            Err(error) if UNFINISHED.contains(&error.kind()) => {}
            outcome => return Ok(outcome),
        }
        if has_moved {
            start = Instant::now();
        } else if is_last {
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
    stream.set_read_timeout(Some(TIME_SLICE))?;
    stream.set_write_timeout(Some(TIME_SLICE))?;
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
            stream.set_read_timeout(Some(TIME_SLICE))?;
            stream.set_write_timeout(Some(TIME_SLICE))?;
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
        let wait = move |_: &mut bool| {
            receiver.recv_timeout(TIME_SLICE).unwrap_or(Err(ErrorKind::TimedOut.into()))
        };
        let ready = |stream| Ok(Self { stream, parser: Parser::new(), stack: OwnStack::new()? });
        Ok(patiently(SILENCE, host, wait)?.and_then(ready))
    }

    /// `wait` is how long the command may block. After any error the socket is of no more use.
    pub fn request<H: Host>(
        &mut self,
        mut command: &[u8],
        wait: Duration,
        host: &mut H,
    ) -> Attempt<Value, H> {
        let Self { stream, parser, stack } = self;
        let sent = patiently(SILENCE, host, |has_moved| {
            stack.run(|| {
                let mut time_slice = Stint::new(stream, has_moved);
                while !command.is_empty() {
                    command = &command[time_slice.transfer(|stream| stream.write(command))?..];
                }
                stream.flush()
            })
        })?;
        if let Err(error) = sent {
            return Ok(Err(error));
        }
        patiently(wait + SILENCE, host, |has_moved| {
            let mut time_slice = Stint::new(stream, has_moved);
            let reply = stack.run(|| parser.parse_value(&mut time_slice));
            reply.map_err(|_| {
                time_slice.failure.unwrap_or_else(|| io::Error::other("its reply is not Redis's"))
            })
        })
    }
}

/// The stream, until the host's next turn is due.
struct Stint<'a> {
    stream: &'a mut Box<dyn Stream>,
    end: Instant,
    has_moved: &'a mut bool,
    /// The error that the parser would wrap.
    failure: Option<io::Error>,
}

impl<'a> Stint<'a> {
    fn new(stream: &'a mut Box<dyn Stream>, has_moved: &'a mut bool) -> Self {
        Self { stream, end: Instant::now() + TIME_SLICE, has_moved, failure: None }
    }

    fn transfer(
        &mut self,
        work: impl FnOnce(&mut dyn Stream) -> io::Result<usize>,
    ) -> io::Result<usize> {
        if *self.has_moved && Instant::now() >= self.end {
            return Err(ErrorKind::WouldBlock.into());
        }
        let size = work(self.stream)?;
        *self.has_moved = true;
        if size > 0 { Ok(size) } else { Err(io::Error::other("it closed the connection")) }
    }
}

impl Read for Stint<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.transfer(|stream| stream.read(buffer)).map_err(|error| {
            self.failure = Some(error);
            ErrorKind::WouldBlock.into()
        })
    }
}
