//! A real `redis-server` of the test's own, on a Unix socket in a folder of its own.

use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const PASSWORD: &str = "hunter2";

pub struct Redis {
    process: Child,
    folder: TempDir,
}

impl Redis {
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let process = Command::new("redis-server")
            .args([
                "--port",
                "0",
                "--save",
                "",
                "--unixsocket",
                "socket",
                "--requirepass",
                PASSWORD,
            ])
            .current_dir(&folder)
            .stdout(Stdio::null())
            .spawn()
            .expect("the tests need redis-server");
        let redis = Self { process, folder };
        wait_until("redis-server starts", || UnixStream::connect(redis.socket()).is_ok());
        redis
    }

    pub fn socket(&self) -> String {
        format!("{}/socket", self.folder.path().display())
    }

    pub fn url(&self) -> String {
        format!("unix://{}?pass={PASSWORD}", self.socket())
    }

    /// A command whose words are parted by spaces.
    pub fn say(&self, command: &str) -> String {
        let mut client = Command::new("redis-cli");
        client.args(["-e", "-s", &self.socket()]).env("REDISCLI_AUTH", PASSWORD);
        let output = client.args(command.split(' ')).output().expect("the tests need redis-cli");
        assert!(output.status.success(), "{command}: {output:?}");
        String::from_utf8_lossy(&output.stdout).trim().into()
    }

    pub fn stop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
    }
}

impl Drop for Redis {
    fn drop(&mut self) {
        self.stop();
    }
}

/// The limit only keeps a broken test from hanging.
#[track_caller]
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed().as_secs() < 120, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
