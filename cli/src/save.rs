//! Writing a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::input::Input;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Only of a regular file, since opening a pipe to identify it would wait or lose data.
fn identity(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}

/// Whether `target` is the file that `input` reads, under whatever name.
pub fn is_input(input: &Input, target: &Path) -> bool {
    let source = if input.is_stdin() { Handle::stdin().ok() } else { identity(&input.path) };
    let target = match target.as_os_str() == "-" {
        true => Handle::stdout().ok().filter(|out| out.as_file().metadata().is_ok_and(is_regular)),
        false => identity(target),
    };
    source.is_some() && source == target
}

fn is_regular(metadata: fs::Metadata) -> bool {
    metadata.is_file()
}

/// Whether `target` is a name of stdout, where the listing must not go too.
pub fn is_stdout(target: &Path) -> bool {
    ["/dev/stdout", "/dev/fd/1"].iter().any(|name| target == Path::new(name))
}

/// Replaces the file at `path`, or the one that it links to. A device or a pipe is written to.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        found => Some(found?),
    };
    if let Some(existing) = &existing {
        // A rename would get past a file's being read-only; opening it does not.
        let mut file = File::options().write(true).open(path)?;
        if !existing.is_file() {
            return file.write_all(bytes);
        }
    }
    let path = follow_links(path);
    let mut draft = tempfile::Builder::new()
        .prefix(".flux-vm-")
        .make_in(path.parent().unwrap_or(&path), |name| File::create_new(name))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_data()?;
    draft.persist(path)?;
    Ok(())
}

/// Unlike `canonicalize`, this also takes a link to a file that is not there yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}
