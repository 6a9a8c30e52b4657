//! As much of WebDriver as the tests need, to work a headless Chromium through `chromedriver`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{client, eventually};

pub(super) const ENTER: &str = "\u{E007}";
pub(super) const TAB: &str = "\u{E004}";
pub(super) const ESCAPE: &str = "\u{E00C}";
pub(super) const END: &str = "\u{E010}";
pub(super) const RUN: &str = "\u{E009}\u{E007}\u{E000}";
/// Control and A, and then Backspace.
pub(super) const CLEAR: &str = "\u{E009}a\u{E000}\u{E003}";

/// They keep it from reaching out to any host by itself.
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1280,800";

pub(super) struct Browser {
    driver: Child,
    /// The URL of the session.
    session: String,
    _profile: TempDir,
}

impl Browser {
    pub(super) fn open(url: &str) -> Self {
        let started = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn();
        let mut driver = started.expect("`chromedriver` is on the PATH: .ci/browser installs it");
        let mut said = BufReader::new(driver.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port = said.find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', "")));
        thread::spawn(move || said.count());

        let profile = TempDir::new().unwrap();
        let mut flags: Vec<_> = FLAGS.split_whitespace().map(str::to_owned).collect();
        flags.push(format!("--user-data-dir={}", profile.path().display()));
        // Chromium does not start as root with its sandbox on.
        let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
        flags.extend(is_root.then(|| "--no-sandbox".to_owned()));

        let session = format!("http://127.0.0.1:{}/session", port.unwrap());
        let mut browser = Self { driver, session, _profile: profile };
        let wanted =
            json!({ "goog:chromeOptions": { "args": flags }, "goog:loggingPrefs": { "browser": "ALL" } });
        let created = browser.call("", &json!({ "capabilities": { "alwaysMatch": wanted } })).unwrap();
        browser.session = format!("{}/{}", browser.session, created["sessionId"].as_str().unwrap());
        browser.call("/url", &json!({ "url": url })).unwrap();
        browser
    }

    fn call(&self, path: &str, body: &Value) -> Result<Value, String> {
        let mut answer = client().post(format!("{}{path}", self.session)).send(body.to_string()).unwrap();
        let text = answer.body_mut().read_to_string().unwrap();
        if answer.status() == 200 {
            Ok(serde_json::from_str::<Value>(&text).unwrap()["value"].take())
        } else {
            Err(text)
        }
    }

    /// Waits until the element is there to act on.
    #[track_caller]
    fn act(&self, selector: &str, action: &str, body: &Value) {
        eventually(selector, || {
            let found = self.call("/element", &json!({ "using": "css selector", "value": selector })).ok()?;
            let id = found.as_object()?.values().next()?.as_str()?;
            self.call(&format!("/element/{id}/{action}"), body).ok()
        });
    }

    #[track_caller]
    pub(super) fn click(&self, selector: &str) {
        self.act(selector, "click", &json!({}));
    }

    #[track_caller]
    pub(super) fn type_into(&self, selector: &str, keys: &str) {
        self.act(selector, "value", &json!({ "text": keys }));
    }

    /// What each visible element that matches holds: its value if it has one, and else its text.
    pub(super) fn texts(&self, selector: &str) -> Vec<String> {
        let script =
            "return [...document.querySelectorAll(arguments[0])].filter((it) => it.checkVisibility())
            .map((it) => it.matches('textarea, input') ? it.value : it.textContent)";
        serde_json::from_value(
            self.call("/execute/sync", &json!({ "script": script, "args": [selector] })).unwrap(),
        )
        .unwrap()
    }

    #[track_caller]
    pub(super) fn await_texts(&self, selector: &str, expected: &[&str]) {
        eventually(&format!("{expected:?} in {selector}"), || {
            (self.texts(selector) == expected).then_some(())
        });
    }

    #[track_caller]
    pub(super) fn await_part(&self, selector: &str, part: &str) {
        eventually(&format!("{part:?} in {selector}"), || {
            self.texts(selector).concat().contains(part).then_some(())
        });
    }

    /// What the console holds but for the statuses of refusals: exceptions, and breaches of the security policy.
    pub(super) fn complaints(&self) -> Vec<Value> {
        let mut entries: Vec<Value> =
            serde_json::from_value(self.call("/se/log", &json!({ "type": "browser" })).unwrap()).unwrap();
        entries.retain(|entry| entry["level"] == "SEVERE" && entry["source"] != "network");
        entries
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if thread::panicking() && self.session.contains("/session/") {
            eprintln!(
                "The page held: {:?}\n{:?}",
                self.texts("#query, #verdict, #reading"),
                self.complaints()
            );
        }
        // Ending the session ends Chromium. There is nothing more to do if that fails.
        let _ = client().delete(&self.session).call();
        let _ = self.driver.kill().and_then(|()| self.driver.wait());
    }
}
