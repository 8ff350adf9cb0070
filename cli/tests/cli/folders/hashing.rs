//! `hash`, which needs no service.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::time::Duration;

use serde_json::json;

use crate::support::User;

const LISTING: &str =
    r"find . -path ./.git -prune -o -xtype f -printf '%P\0' | LC_ALL=C sort -z | xargs -0 sha256sum --";

fn listed(user: &User, words: &str) -> Vec<String> {
    let listing = user.run(&format!("hash {words} --listing")).exits(0).stdout;
    listing.lines().map(|line| line[66..].into()).collect()
}

#[test]
fn a_folder_has_the_listing_and_the_hash_of_the_coreutils_pipeline() {
    const PARTS: [&str; 14] =
        ["a", "B", "a b", "a-b", "a.b", "-x", " ", "*", "#", ".git", "é", "e\u{301}", "日\t本", "\u{1f600}"];
    const SIZES: [usize; 9] = [0, 1, 55, 64, 4096, 131_071, 131_072, 131_073, 262_144];
    let mut random = fastrand::Rng::with_seed(12);
    for _ in 0..4 {
        let user = User::stranger();
        for _ in 0..80 {
            let parts: Vec<_> = (0..random.usize(1..4)).map(|_| random.choice(PARTS).unwrap()).collect();
            let path = user.path("set").join(parts.join("/"));
            let mut bytes = vec![0; random.choice(SIZES).unwrap()];
            random.fill(&mut bytes);
            // A name that is taken by a file cannot be a folder too, nor the other way round.
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, bytes)).ok();
        }
        user.file("outside");
        user.file("set/deep/-");
        user.shell("mkdir set/empty; ln -s ../outside set/link; ln outside set/hard; ln -s set alias")
            .exits(0);

        let listing = user.shell(&format!("cd set; {LISTING}")).exits(0).stdout;
        assert!(listing.lines().count() > 20, "{listing}");
        assert_eq!(user.run("hash set --listing").exits(0).stdout, listing);
        let hash = user.shell(&format!("cd set; {LISTING} | sha256sum")).exits(0).stdout.replace("  -", "");
        for script in
            ["provtree hash set", "provtree hash ./set/", "provtree hash alias", "cd set; provtree hash ."]
        {
            assert_eq!(user.shell(script).exits(0).stdout, hash, "{script}");
        }
    }
}

#[test]
fn a_known_folder_and_a_known_file_have_their_known_hashes() {
    let user = User::stranger();
    for (name, text) in [
        (".gitattributes", "*.bin binary\n"),
        ("README.md", "# Widget\n"),
        ("a b.txt", ""),
        ("a-b.txt", "dash\n"),
        ("a/b.txt", "slash\n"),
        ("weights/part-1.bin", "one\n"),
        ("\u{e9}tude.csv", "x,y\n1,2\n"),
        (".git/HEAD", "left out"),
    ] {
        user.write(&format!("widget/{name}"), text);
    }
    assert_eq!(
        user.json(0, "hash widget"),
        json!({
            "manifest_hash": "22a772727713cb2140b765d626de402cd5a44541e2ed8e4f50df82f0d0dd1db6",
            "folder": {"files": 7, "root": "7c3e31b9013b647853cd09014944e1aa124724a7bfaaf34788630de38054a4a8"},
        })
    );
    user.write("abc", "abc");
    let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad\n";
    assert_eq!(user.run("hash abc").exits(0).stdout, abc);
    assert_eq!(user.pipe("abc", "hash -").exits(0).stdout, abc);
}

#[test]
fn a_pattern_leaves_out_a_name_at_any_depth_or_a_path_from_the_top() {
    let user = User::stranger();
    for name in ["a.log", "keep", "runs/1.pt", "runs/old/2.pt", "sub/b.log", "sub/runs/3.pt"] {
        user.file(&format!("set/{name}"));
    }
    assert_eq!(listed(&user, "set --exclude *.log --exclude runs/"), ["keep"]);
    assert_eq!(
        listed(&user, "set --exclude ./runs --exclude /a.log"),
        ["keep", "sub/b.log", "sub/runs/3.pt"]
    );
    assert_eq!(listed(&user, "set --exclude runs/*.pt --exclude sub"), ["a.log", "keep", "runs/old/2.pt"]);
    assert_eq!(listed(&user, "set --exclude *.{log,pt}"), ["keep"]);
    assert_eq!(listed(&user, "set --exclude runs/**/*.pt --exclude sub"), ["a.log", "keep"]);
    for negation in ["!runs/old", "./!keep", "!keep"] {
        user.run(&format!("hash set --exclude {negation}")).says(0, "matches nothing");
    }
    user.run("hash set --exclude *.lgo").says(0, "--exclude *.lgo matches nothing");
    user.run("hash set --exclude [").says(2, "--exclude [");
    user.run("hash set --exclude *").says(2, "holds no files");
    user.run("hash set/keep --exclude *.log").says(2, "is for a folder");
    user.run("hash set/keep --listing").says(2, "is for a folder");
    user.run("hash absent").says(2, "there is no file absent");
}

#[test]
fn all_that_a_listing_cannot_hold_is_named_in_one_go() {
    let user = User::stranger();
    for name in ["fine", "sub/fine", "-", "line\nfeed", "return\r", "back\\slash"] {
        user.file(&format!("set/{name}"));
    }
    user.shell(r#"cd set; ln -s sub to-folder; ln -s gone broken; mkfifo pipe; : > "$(printf 'caf\351')""#)
        .exits(0);
    let refused = user.run("hash set").says(2, "8 paths cannot be used");
    assert_eq!(refused.stdout, "");
    for (name, why) in [
        ("-", "named -"),
        (r"line\nfeed", "line break"),
        (r"return\r", "line break"),
        (r"back\slash", "backslash"),
        ("to-folder", "link to a folder"),
        ("broken", "broken link"),
        ("pipe", "a pipe"),
        ("caf\u{fffd}", "not UTF-8"),
    ] {
        let names_it = |line: &str| line.starts_with(&format!("set/{name} is refused")) && line.contains(why);
        assert!(refused.stderr.lines().any(names_it), "{name}: {}", refused.stderr);
    }
    assert_eq!(listed(&user, "set --exclude [!fs]* --exclude ??[!nb]*"), ["fine", "sub/fine"]);

    fs::create_dir_all(user.path("hollow/deep")).unwrap();
    user.run("hash hollow").says(2, "hollow holds no files");
}

#[test]
fn a_file_that_is_written_to_meanwhile_has_no_hash() {
    let user = User::stranger();
    user.file("set/fine");
    let file = File::create(user.path("set/busy")).unwrap();
    file.set_len(1 << 30).unwrap();
    let mut hashing = user.command("hash set", &[]).spawn().unwrap();
    while hashing.try_wait().unwrap().is_none() {
        file.write_at(b"x", 0).unwrap();
        std::thread::sleep(Duration::from_millis(1));
    }
    let done = hashing.wait_with_output().unwrap();
    assert_eq!((done.status.code(), done.stdout.len()), (Some(2), 0));
    assert!(String::from_utf8_lossy(&done.stderr).contains("set/busy: it changed while it was being read"));
}
