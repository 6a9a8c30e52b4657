//! `graphfold shell`, fed a script and worked on a pseudo-terminal, and `graphfold completions`.

use super::{BY_SIZE, Folder, NAMES, Printed, finish};

#[track_caller]
fn script(folder: &Folder, status: i32, lines: &str) -> Printed {
    finish(folder.command("shell --db towns.gf --format csv"), lines, status)
}

#[test]
fn a_script_runs_statement_by_statement() {
    let folder = Folder::imported();
    for (lines, expected) in [
        ("# only a comment {\n\n;\n", ""),
        (
            "{ Town @limit(count: 1) { # }\n\n name @output\n} }\n{ Town @limit(count: 1) { size @output } };",
            "name\nAlder\nsize\n-3\n",
        ),
        (
            &format!(":param least = 0\n:param other=1\n{BY_SIZE}\n:params {{\"least\": 50}}\n:run"),
            "name\nBirch\nname\n",
        ),
        (
            "\u{feff}:param a=x/* y\r\n:params {\"b\": [1]}\n:param c=3\n:unset c\n:params\n:unset\n:params",
            "a = x/* y\nb = [1]\n",
        ),
        (
            "query @relaxed { Town @limit(count: 1) { ...Parts } }\nfragment Parts on Town { name @output }\n\n:quit\nwrong",
            "name\nAlder\n",
        ),
        (
            ":language traversal\n:param start=Town/Alder\nFOR v IN 2..2 OUTBOUND @start road // (\n RETURN v.name;\n\
             :language pattern\nfind().nodes({size > 0}) as town\nreturn town.name as name\n\n",
            "value\nCedar\nname\nBirch\n",
        ),
        (":format jsonl\n:param least=0\n:run by_size.graphql", "{\"name\":\"Birch\"}\n"),
        (
            ":language native\n:format jsonl\n{\"RemoveAliases\":\n [\"}\\\"\"]}",
            "{\"result\":0,\"elements\":[]}\n",
        ),
    ] {
        assert_eq!(script(&folder, 0, lines).out, expected, "{lines}");
    }
    for (lines, part) in [
        (":schema", "Town to Town"),
        (":schema Town", "[Town]"),
        (":help", ":analyze"),
        (&format!("{NAMES}\n:analyze"), "rows 3"),
        (&format!(":explain {NAMES}"), "Pipeline"),
    ] {
        assert!(script(&folder, 0, lines).out.contains(part), "{lines}");
    }
}

#[test]
fn a_script_ends_at_its_first_failure() {
    let folder = Folder::imported();
    for (status, lines, message) in [
        (1, "{ Town { nmae @output } }", "unknown-field"),
        (1, "{ Town {;", "syntax"),
        (1, BY_SIZE, "missing-parameter"),
        (1, ":schema Twon", "Twon"),
        (2, ":frobnicate", ":help"),
        (2, ":timing", "on|off"),
        (2, ":language sql", "directive"),
        (3, ":run absent.graphql", "absent.graphql"),
    ] {
        assert_eq!(script(&folder, status, &format!("{lines}\n{NAMES}")).says(message).out, "");
    }
}

#[test]
fn completions_name_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let printed = Folder::new().run(0, &format!("completions {shell}")).out;
        assert!(printed.contains("explain") && printed.contains("params-each"), "{shell}");
    }
}

#[cfg(target_os = "linux")]
mod terminal {
    use std::io::{Read, Write};
    use std::process::{Child, Command, Stdio};
    use std::sync::mpsc::{self, Receiver};
    use std::time::Duration;

    use super::Folder;

    const PROMPT: &str = "directive> ";

    /// A shell on the pseudo-terminal that `script` of util-linux provides.
    struct Terminal {
        child: Child,
        output: Receiver<Vec<u8>>,
        unread: String,
    }

    impl Terminal {
        fn open(folder: &Folder) -> Self {
            let mut script = Command::new("script");
            script
                .args(["-qec", "exec \"$GRAPHFOLD\" shell --db towns.gf", "/dev/null"])
                .current_dir(folder.0.path());
            script.envs([
                ("GRAPHFOLD", env!("CARGO_BIN_EXE_graphfold")),
                ("TERM", "xterm"),
                ("SHELL", "/bin/sh"),
            ]);
            script.env("HOME", folder.0.path()).stdin(Stdio::piped()).stdout(Stdio::piped());
            let (mut child, (sender, output)) =
                (script.spawn().expect("`script` is installed"), mpsc::channel());
            let (mut screen, mut bytes) = (child.stdout.take().unwrap(), [0; 4096]);
            std::thread::spawn(move || {
                while let Ok(length @ 1..) = screen.read(&mut bytes)
                    && sender.send(bytes[..length].to_vec()).is_ok()
                {}
            });
            let mut terminal = Self { child, output, unread: String::new() };
            terminal.press("", &[PROMPT]);
            terminal
        }

        /// Waits for each of the texts in turn.
        #[track_caller]
        fn press(&mut self, keys: &str, expected: &[&str]) {
            self.child.stdin.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
            for text in expected {
                while !self.unread.contains(text) {
                    let more = self.output.recv_timeout(Duration::from_mins(1));
                    assert!(more.is_ok(), "{text:?} is not in {:?}", self.unread);
                    self.unread += &String::from_utf8_lossy(&more.unwrap());
                }
                self.unread.drain(..self.unread.find(text).unwrap() + text.len());
            }
        }
    }

    impl Drop for Terminal {
        fn drop(&mut self) {
            // It may have ended already.
            let _ = self.child.kill().and_then(|()| self.child.wait());
        }
    }

    #[test]
    fn it_completes_asks_for_parameters_and_keeps_its_history() {
        let folder = Folder::imported();
        let mut terminal = Terminal::open(&folder);
        terminal.press("{ To\t", &["Town"]);
        terminal.press(" {\r na\t @outp\t\t\"town\")", &["out_name: "]);
        terminal.press("\r}}\r", &[]);
        terminal.press("", &["Cedar", "3 rows in ", PROMPT]);
        terminal.press("{ Twon }\r", &["unknown-field", PROMPT]);
        terminal.press(":ru\t by_s\t\r", &["least (Int!): "]);
        terminal.press("0\r", &["Birch", "1 row in ", PROMPT]);
        terminal.press(":param l\t50\r", &["least=", "\n", PROMPT]);
        terminal.press(":run\r", &["0 rows in ", PROMPT]);
        terminal.press("\x04", &[]);
        assert!(terminal.child.wait().unwrap().success());

        Terminal::open(&folder).press(&format!("{}\r", "\x1b[A".repeat(7)), &["town", "3 rows in "]);
    }

    #[test]
    fn ctrl_c_cancels_the_query_or_the_line_and_nothing_else() {
        let folder = Folder::new();
        let roads: String = (0..400)
            .flat_map(|n| ["T", &(n / 20).to_string(), ",T", &(n % 20).to_string(), "\n"].map(String::from))
            .collect();
        let towns: Vec<_> = (0..20).map(|n| format!("T{n}")).collect();
        folder.write("data/Town.csv", &format!("name\n{}", towns.join("\n")));
        folder.write("data/road.csv", &format!("from,to\n{roads}"));
        folder.run(0, "import --db towns.gf --schema schema.graphql data");

        let mut terminal = Terminal::open(&folder);
        let endless = "{ Town { out_road @recurse(depth: 20, paths: true) { name @output } } }\r";
        // The warning shows that the line is read, and the query is about to run.
        let silent = endless.replace("name @output", "_x_id @output @aggregate(op: \"sum\") size @tag");
        for (query, shown) in [(endless, "┘"), (&format!("query @relaxed {silent}"), "unused-tag")] {
            terminal.press(query, &[shown]);
            terminal.press("\x03", &["cancelled", PROMPT]);
        }
        terminal.press("{ unfinished\r\x03", &["unfinished", "\n", "\n", PROMPT]);
        terminal.press("{ Town { name @output } }\r", &["20 rows in "]);
    }
}
