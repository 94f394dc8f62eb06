use insta::assert_snapshot;

use super::{SUM, Site, assert_refused};
use crate::redis::PASSWORD;

#[test]
fn a_mistake_stores_nothing() {
    let site = Site::with(SUM);
    site.folder.write("plain.toml", SUM.replace("name = 'f'", ""));
    let with = |setting: &str| format!("(echo \"{setting}\"; cat f.toml) | flux-vm fleet -");
    let lines = [
        "flux-vm fleet plain.toml --resume",
        "flux-vm fleet plain.toml --url \"$FLUX_VM_URL\"",
        "(echo 'lease = 1'; cat plain.toml) | flux-vm fleet -",
        "FLUX_VM_URL= flux-vm fleet f.toml",
        "FLUX_VM_URL= flux-vm fleet status --name f",
        "flux-vm fleet --name f status",
        "flux-vm fleet f.toml --name 'a{b'",
        "flux-vm fleet f.toml --lease 0",
        "flux-vm fleet f.toml --only 1,3-2",
        "(cat f.toml; echo 'resume = true') | flux-vm fleet -",
        "(cat f.toml; echo '[[message]]') | flux-vm fleet -",
        &with("lease = '5s'"),
        &with("lease = nan"),
        &with("idle_timeout = -0.5"),
        &with("resume = 'yes'"),
        &with("only = []"),
        &with("only = 'sum, nobody'"),
    ];
    assert_snapshot!(site.folder.transcript(&lines));
    assert_eq!(site.redis.say("DBSIZE"), "0");
}

#[test]
fn no_message_shows_the_password() {
    let site = Site::with(SUM);
    let check = |line: &str| {
        let outcome = site.folder.sh(line);
        assert!(outcome.status != 0 && !outcome.stderr.is_empty(), "{line}: {outcome:?}");
        assert!(!format!("{outcome:?}").contains(PASSWORD), "{line}: {outcome:?}");
    };
    let url = site.redis.url();
    let places = [
        "",
        "fleet ",
        "fleet --json ",
        "fleet f.toml ",
        "fleet f.toml --ulr=",
        "fleet f.toml --lease ",
        "fleet f.toml --resume=",
        "fleet f.toml --name ",
        "fleet f.toml --only ",
        "fleet status ",
        "fleet delete --name ",
    ];
    places.iter().for_each(|place| check(&format!("flux-vm {place}'{url}'")));
    check(&format!("flux-vm fleet f.toml --url '{url}' --url '{url}'"));
    check(&format!("flux-vm fleet f.toml --json --url '{url}-but-wrong'"));
    check(&format!("flux-vm fleet f.toml me:{PASSWORD}@host"));
    let lines = [
        format!("url = '{url}"),
        format!("url = {url}"),
        format!("url = ['{url}']"),
        format!("uri = '{url}'"),
        format!("'{url}' = 1"),
        format!("url = ''\nurl = '{url}'"),
        format!("password = '{PASSWORD}'"),
        format!("url = \"\"\"\nunix://?pass=\\\n{PASSWORD}\\q\"\"\""),
    ];
    for line in lines {
        site.folder.write("bad.toml", format!("{line}\n{SUM}"));
        check("flux-vm fleet bad.toml --json");
    }
    for command in ["fleet", "fleet status", "fleet delete"] {
        let help = site.folder.ok(&format!("flux-vm {command} --help"));
        assert!(help.contains("FLUX_VM_URL") && !help.contains(PASSWORD), "{help}");
    }
}

#[test]
fn a_server_that_is_gone_is_an_error() {
    let mut site = Site::with(SUM);
    let mut worker = site.start("");
    site.wait_for_output("105");
    site.redis.stop();
    assert_refused(&site.folder.sh("flux-vm fleet status --name f"), 1, &site.redis.socket());
    assert_eq!((worker.status(), &*site.text("out")), (Some(1), "105\n"));
    assert!(site.text("err").contains(&site.redis.socket()), "{}", site.text("err"));
}
