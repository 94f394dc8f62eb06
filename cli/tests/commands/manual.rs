//! Runs the examples of the command reference.

use crate::redis::Redis;
use crate::support::Folder;

const PAGE: &str = include_str!("../../../docs/cli.md");

/// An `asm`, `toml` or `rule` block that begins with `# NAME` is that file. In a `console` block,
/// a line that begins with `$ ` is a command, and the lines under it are what it prints.
#[test]
fn the_examples_print_what_the_manual_says() {
    let redis = Redis::start();
    let folder = Folder::with("").on_server(redis.url());
    let mut count = 0;
    for block in PAGE.split("```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        let title = text.lines().next().and_then(|line| line.strip_prefix("# "));
        if let ("asm" | "toml" | "rule", Some(name)) = (language, title) {
            folder.write(name, text);
        } else if language == "console" {
            for example in format!("\n{text}").split("\n$ ").skip(1) {
                let (line, expected) = example.split_once('\n').unwrap_or((example, ""));
                let printed = folder.sh(&format!("exec 2>&1; {line}")).stdout;
                let printed = printed.replace(&redis.socket(), "/run/redis.sock");
                assert_eq!(printed.trim_end(), expected.trim_end(), "{line}");
                count += 1;
            }
        }
    }
    assert!(count > 0);
}
