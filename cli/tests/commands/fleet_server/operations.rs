use serde_json::{Value, json};

use super::{SUM, Site, assert_refused};

#[test]
fn status_shows_owners_backlogs_and_what_was_set_aside() {
    let site = Site::with(SUM);
    site.send_seven();
    let stray = json!({"id": 1, "name": null, "state": "unspawned", "owner": null, "lease": null, "backlog": 1});
    assert_eq!(site.status()["agents"][0], stray);
    site.redis.say("XADD flux:{f}:inbox:1 * not ours");
    let worker = site.start("-q --lease 1000");
    site.wait_for_output("105112");
    let status = site.status();
    let (agent, entry) = (&status["agents"][0], &status["latest_set_aside"][0]);
    let owner = agent["owner"].as_str().unwrap();
    assert!(owner.ends_with(&format!(":{}", worker.0.id())) && agent["lease"].as_f64() > Some(0.0));
    assert_eq!([&status["set_aside"], &entry["agent"], &status["dropped"]], [1, 1, 0]);
    let text = site.folder.ok("flux-vm fleet status --name f");
    let [id, reason] = ["entry", "reason"].map(|key| entry[key].as_str().unwrap());
    assert!(text.contains(&format!("running   {owner}")), "{text}");
    assert!(text.ends_with(&format!("Set aside: 1\n  {id}, agent 1: {reason}\n")), "{text}");
}

#[test]
fn a_fleet_that_is_held_is_deleted_only_by_force() {
    let site = Site::with(SUM);
    let mut worker = site.start("--lease 4");
    site.wait_for_output("105");
    assert_refused(&site.folder.sh("flux-vm fleet delete --name f"), 1, "or give --force");
    assert!(site.folder.ok("flux-vm fleet delete --name f --force").starts_with("Deleted"));
    assert_eq!(worker.status(), Some(1));
    assert!(site.text("err").contains("lost its lease"), "{}", site.text("err"));
    assert_eq!(site.redis.say("DBSIZE"), "0");
}

#[test]
fn there_may_be_no_such_fleet() {
    let site = Site::with(SUM);
    for operation in ["status", "delete", "delete --force"] {
        let outcome = site.folder.sh(&format!("flux-vm fleet {operation} --name f"));
        assert_refused(&outcome, 1, "There is no fleet `f` at");
    }
    let printed = site.folder.sh("flux-vm fleet status --name f --json").stdout;
    let object: Value = printed.parse().unwrap();
    assert!(object["status"].is_null() && object["error"]["message"].is_string());
    assert_eq!(site.redis.say("DBSIZE"), "0");
}
