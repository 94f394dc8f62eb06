//! Follows the tutorial, and the command reference's sessions.

use crate::session::{PROMPTS, session};
use crate::support::Folder;

/// An `asm` block that begins with `# NAME` is that file. In a block that begins with `$ `, each
/// such line is a command, and the lines under it are what the terminal then shows. Gives the
/// number of commands, which run only in blocks of `language`.
fn follow(page: &str, language: &str) -> usize {
    let folder = Folder::with("");
    let mut count = 0;
    for block in page.split("```").skip(1).step_by(2) {
        let (kind, text) = block.split_once('\n').unwrap();
        if let ("asm", Some(titled)) = (kind, text.strip_prefix("# ")) {
            folder.write(titled.lines().next().unwrap(), text);
        }
        for example in format!("\n{text}").split("\n$ ").skip(1).filter(|_| kind == language) {
            let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
            let typed = |line| PROMPTS.iter().find_map(|prompt| str::strip_prefix(line, prompt));
            let script: Vec<_> = expected.lines().filter_map(typed).collect();
            let shown = match script.is_empty() {
                true => folder.sh(&format!("exec 2>&1; {command}")).stdout,
                false => session(&folder, command, &script.join("\n")),
            };
            assert!(shown.trim_end() == expected.trim_end(), "$ {command}\n{shown}");
            count += 1;
        }
    }
    count
}

#[test]
fn the_tutorial_shows_what_happens() {
    assert!(follow(include_str!("../../../docs/tutorial.md"), "console") > 0);
}

#[test]
fn the_reference_shows_real_sessions() {
    assert!(follow(include_str!("../../../docs/cli.md"), "text") > 0);
}
