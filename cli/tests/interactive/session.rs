//! Scripts for a prompt.

use crate::support::Folder;

pub const PROMPTS: [&str; 2] = ["flux> ", "debug> "];

/// Gives `script` to a command, and shows each of its lines after the prompt that read it, as a
/// terminal would. A line that begins with `< ` is input for the program, and is not shown.
pub fn session(folder: &Folder, command: &str, script: &str) -> String {
    let lines = script.lines().map(str::trim).filter(|line| !line.is_empty());
    let input = lines.clone().map(|line| line.strip_prefix("< ").unwrap_or(line));
    folder.write("script", input.collect::<Vec<_>>().join("\n"));
    let printed = folder.ok(&format!("{command} < script 2>&1"));
    let prompt = PROMPTS.into_iter().find(|prompt| printed.contains(prompt)).unwrap();
    let mut typed = lines.filter(|line| !line.starts_with("< "));
    let mut parts = printed.split(prompt);
    let mut shown = parts.next().unwrap().to_owned();
    for part in parts {
        shown += &typed.next().map_or(part.into(), |line| format!("{prompt}{line}\n{part}"));
    }
    assert_eq!(typed.next(), None, "a line was never read:\n{shown}");
    shown
}
