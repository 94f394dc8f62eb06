//! A real `redis-server` of the test's own, on a Unix socket in a folder of its own.

use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

pub struct Server {
    folder: PathBuf,
    process: Child,
}

impl Server {
    pub fn start() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name =
            format!("flux-vm-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let folder = std::env::temp_dir().join(name);
        std::fs::create_dir_all(&folder).unwrap();
        let process = Command::new("redis-server")
            .args(["--port", "0", "--save", "", "--unixsocket", "socket"])
            .current_dir(&folder)
            .stdout(Stdio::null())
            .spawn()
            .expect("the tests need redis-server");
        let (server, start) = (Self { folder, process }, Instant::now());
        while UnixStream::connect(server.folder.join("socket")).is_err() {
            assert!(start.elapsed().as_secs() < 60, "redis-server did not start");
            std::thread::sleep(Duration::from_millis(2));
        }
        server
    }

    pub fn url(&self) -> String {
        format!("unix://{}/socket", self.folder.display())
    }

    #[track_caller]
    pub fn query<T: redis::FromRedisValue>(&self, command: impl redis::ToRedisArgs) -> T {
        let mut connection = redis::Client::open(self.url()).unwrap().get_connection().unwrap();
        redis::Cmd::new().arg(command).query(&mut connection).unwrap()
    }

    /// A command whose words are parted by spaces.
    #[track_caller]
    pub fn say<T: redis::FromRedisValue>(&self, command: &str) -> T {
        self.query(Vec::from_iter(command.split(' ')))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait(), std::fs::remove_dir_all(&self.folder));
    }
}
