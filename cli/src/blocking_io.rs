//! The standard streams, made to wait even where another process has set them not to, as Node does
//! with the pipes that its children inherit.

use std::io::{self, BufRead, ErrorKind, Read, StdinLock, Write};

pub type Stdin = Blocking<StdinLock<'static>>;
pub type Stdout = Blocking<io::Stdout>;
pub type Stderr = Blocking<io::Stderr>;

pub struct Blocking<S> {
    stream: S,
    descriptor: i32,
}

pub fn stdin() -> Stdin {
    Blocking { stream: io::stdin().lock(), descriptor: 0 }
}

pub fn stdout() -> Stdout {
    Blocking { stream: io::stdout(), descriptor: 1 }
}

pub fn stderr() -> Stderr {
    Blocking { stream: io::stderr(), descriptor: 2 }
}

impl<S> Blocking<S> {
    fn retry<T>(&mut self, mut action: impl FnMut(&mut S) -> io::Result<T>) -> io::Result<T> {
        loop {
            match action(&mut self.stream) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => wait(self.descriptor)?,
                result => return result,
            }
        }
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn wait(descriptor: i32) -> io::Result<()> {
    let events = if descriptor == 0 { libc::POLLIN } else { libc::POLLOUT };
    let mut watch = libc::pollfd { fd: descriptor, events, revents: 0 };
    // SAFETY: the pointer is to one `pollfd`.
    let count = unsafe { libc::poll(&raw mut watch, 1, -1) };
    if count < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

#[cfg(not(unix))]
fn wait(_: i32) -> io::Result<()> {
    Err(ErrorKind::WouldBlock.into())
}

impl<S: Write> Write for Blocking<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(|stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        loop {
            match self.retry(S::flush) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }
}

impl<S: Read> Read for Blocking<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(|stream| stream.read(buffer))
    }
}

impl<S: BufRead> BufRead for Blocking<S> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        // A terminal would wait again if it were read after its end.
        let has_ended = self.retry(|stream| stream.fill_buf().map(<[u8]>::is_empty))?;
        if has_ended { Ok(&[]) } else { self.stream.fill_buf() }
    }

    fn consume(&mut self, count: usize) {
        self.stream.consume(count);
    }
}
