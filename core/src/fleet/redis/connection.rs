//! Getting a command to the node that has the fleet, whatever happens to connections on the way.
//! Every command may be sent more than once.

use std::fmt::Display;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use redis::{ConnectionAddr, Value};

use super::address::{self, Access};
use super::socket::{Attempt, Socket};
use crate::runtime::TIME_SLICE;
use crate::{Error, ErrorCode, Host, Result};

/// How long a server that is lost or not ready is tried again.
const PATIENCE: Duration = Duration::from_secs(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// A process that slept for longer must not repeat itself, for its receipt may have been swept.
const LATEST_REPEAT: Duration = Duration::from_secs(600);

/// Replies that say "not now". `ASK` is one: while a slot moves, neither node has the whole fleet.
const PASSING: [&str; 9] = [
    "LOADING",
    "BUSY",
    "TRYAGAIN",
    "ASK",
    "CLUSTERDOWN",
    "MASTERDOWN",
    "READONLY",
    "NOREPLICAS",
    "UNBLOCKED",
];

pub struct Connection {
    access: Arc<Access>,
    /// The one in use comes first, then the others of a cluster.
    nodes: Vec<ConnectionAddr>,
    socket: Option<Socket>,
    was_reached: bool,
    /// The commands that may have arrived, or may still, though no reply did.
    pub unanswered: u64,
}

enum RetryError {
    Transient(String),
    Permanent(Error),
}

impl Connection {
    pub fn new(url: &str) -> Result<Self> {
        let (node, access) = address::parse(url)?;
        Ok(Self {
            access: access.into(),
            nodes: vec![node],
            socket: None,
            was_reached: false,
            unanswered: 0,
        })
    }

    /// The host and port, or the socket's path.
    pub fn place(&self) -> String {
        crate::printable(self.nodes[0].to_string())
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::new(ErrorCode::ServerError, format!("The Redis server at {} {cause}", self.place()))
    }

    pub fn hang_up(&mut self) {
        self.socket = None;
    }

    /// Others that can say where the fleet is, should this node fail.
    pub fn add_node(&mut self, host: &str, port: u16) {
        let node = self.sibling(host, port);
        if !self.nodes.contains(&node) {
            self.nodes.push(node);
        }
    }

    /// A cluster leaves the host out where it is the same.
    fn sibling(&self, host: &str, port: u16) -> ConnectionAddr {
        match &self.nodes[0] {
            ConnectionAddr::Tcp(own, _) | ConnectionAddr::TcpTls { host: own, .. }
                if matches!(host, "" | "?") =>
            {
                ConnectionAddr::Tcp(own.clone(), port)
            }
            _ => ConnectionAddr::Tcp(host.trim_matches(['[', ']']).into(), port),
        }
    }

    /// Gives the reply, which is no error but for `NOSCRIPT`.
    pub fn request<H: Host>(&mut self, command: &[u8], host: &mut H) -> Result<Value, H::Error> {
        let (start, mut pause) = (Instant::now(), Duration::ZERO);
        loop {
            let cause = match self.attempt(command, Duration::ZERO, host)? {
                Ok(reply) => return Ok(reply),
                Err(RetryError::Permanent(error)) => return Err(error.into()),
                Err(RetryError::Transient(cause)) => cause,
            };
            if start.elapsed() >= if pause.is_zero() { LATEST_REPEAT } else { PATIENCE } {
                let tried = PATIENCE.as_secs();
                return Err(self
                    .error(format_args!("is still unavailable after {tried} s: {cause}"))
                    .into());
            }
            sleep(pause, host)?;
            pause = (pause * 2).clamp(Duration::from_millis(2), LONGEST_PAUSE);
        }
    }

    /// For a command that blocks. A transient error only ends the wait early.
    pub fn wait<H: Host>(
        &mut self,
        command: &[u8],
        length: Duration,
        host: &mut H,
    ) -> Result<Value, H::Error> {
        match self.attempt(command, length, host)? {
            Ok(reply) => Ok(reply),
            Err(RetryError::Permanent(error)) => Err(error.into()),
            Err(RetryError::Transient(_)) => sleep(TIME_SLICE, host).map(|()| Value::Nil),
        }
    }

    fn attempt<H: Host>(
        &mut self,
        command: &[u8],
        wait: Duration,
        host: &mut H,
    ) -> Result<Result<Value, RetryError>, H::Error> {
        Ok(match self.exchange(command, wait, host)? {
            Ok(Value::ServerError(error)) if error.code() != "NOSCRIPT" => {
                Err(self.refusal(error.code(), error.details().unwrap_or("")))
            }
            Ok(reply) => Ok(reply),
            Err(error) => Err(self.breakdown(&error)),
        })
    }

    /// The socket is kept only once its reply has been read.
    fn exchange<H: Host>(
        &mut self,
        command: &[u8],
        wait: Duration,
        host: &mut H,
    ) -> Attempt<Value, H> {
        let mut socket = match self.socket.take() {
            Some(socket) => socket,
            None => match Socket::open(&self.nodes[0], &self.access, host)? {
                Ok(mut socket) => match self.log_in(&mut socket, host)? {
                    Ok(Value::Okay) => socket,
                    refusal => return Ok(refusal),
                },
                Err(error) => return Ok(Err(error)),
            },
        };
        let is_write = u64::from(wait.is_zero());
        self.unanswered += is_write;
        let reply = socket.request(command, wait, host)?;
        if reply.is_ok() {
            self.unanswered -= is_write;
            (self.socket, self.was_reached) = (Some(socket), true);
        }
        Ok(reply)
    }

    fn log_in<H: Host>(&self, socket: &mut Socket, host: &mut H) -> Attempt<Value, H> {
        let login = &self.access.login;
        let (user, password) = (login.username(), login.password());
        let auth = user
            .or(password)
            .map(|_| redis::cmd("AUTH").arg(user).arg(password.unwrap_or("")).get_packed_command());
        let select =
            (login.db() != 0).then(|| redis::cmd("SELECT").arg(login.db()).get_packed_command());
        for command in auth.into_iter().chain(select) {
            match socket.request(&command, Duration::ZERO, host)? {
                Ok(Value::Okay) => {}
                Ok(refusal @ Value::ServerError(_)) => return Ok(Ok(refusal)),
                Ok(_) => return Ok(Err(io::Error::other("its reply is not Redis's"))),
                Err(error) => return Ok(Err(error)),
            }
        }
        Ok(Ok(Value::Okay))
    }

    fn breakdown(&mut self, error: &io::Error) -> RetryError {
        if let Some(cause) = error.get_ref().and_then(|it| it.downcast_ref::<rustls::Error>()) {
            return RetryError::Permanent(
                self.error(format_args!("failed the TLS handshake: {cause}")),
            );
        } else if !self.was_reached {
            // An error of connecting is wrapped in another.
            let hint = match error.get_ref().is_some_and(|it| it.is::<io::Error>()) {
                true => "",
                false => ". If it is up, check for rediss:// with TLS and redis:// without",
            };
            return RetryError::Permanent(
                self.error(format_args!("cannot be reached: {error}{hint}")),
            );
        }
        self.nodes.rotate_left(1);
        RetryError::Transient(error.to_string())
    }

    fn refusal(&mut self, code: &str, details: &str) -> RetryError {
        if code == "MOVED"
            && let Some((host, port)) = details.split_once(' ').and_then(|it| it.1.rsplit_once(':'))
            && let Ok(port) = port.parse()
        {
            let node = self.sibling(host, port);
            self.nodes.retain(|known| *known != node);
            self.nodes.insert(0, node);
            self.socket = None;
            return RetryError::Transient("the cluster keeps redirecting".into());
        }
        // An error in a script ends with the script's hash and line.
        let details = details.split(" script: ").next().unwrap_or(details);
        let said = self.access.without_password(&format!("{code} {details}"));
        if PASSING.contains(&code)
            || details.contains("non local key")
            || details.contains("cluster is down")
        {
            // Its name may lead to a new primary by now.
            self.socket.take_if(|_| code == "READONLY");
            return RetryError::Transient(said);
        }
        RetryError::Permanent(self.error(match code {
            "FLUX" => crate::printable(details),
            "NOAUTH" => "needs a password, as in redis://:PASSWORD@host".into(),
            "WRONGPASS" => "refused the user name or the password".into(),
            "OOM" => "is full: it has reached its maxmemory, and took none of this step".into(),
            _ => format!("refused a command: {said}"),
        }))
    }
}

fn sleep<H: Host>(length: Duration, host: &mut H) -> Result<(), H::Error> {
    let start = Instant::now();
    while let Some(left) = length.checked_sub(start.elapsed()) {
        host.detach(|| std::thread::sleep(left.min(TIME_SLICE)));
        host.poll()?;
    }
    Ok(())
}
