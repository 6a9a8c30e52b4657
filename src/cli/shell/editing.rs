//! Line editing on a terminal: history, completion, and statements of several lines.

use std::borrow::Cow;
use std::io;
use std::path::PathBuf;

use graphfold::Compiler;
use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Behavior, CompletionType, Config, Context, Editor};

use super::commands::{self, ArgumentNames};
use super::session::Session;
use super::statement::StatementScanner;
use crate::failure::{Failure, Outcome};
use crate::notation::Notation;
use crate::terminal::{say, wants_color};

const HISTORY_ENTRIES: usize = 1000;

pub(super) struct Terminal {
    editor: Editor<Helper, FileHistory>,
    history: Option<PathBuf>,
}

/// What the editor knows of the session, as of the latest prompt.
struct Helper {
    notation: Notation,
    compiler: Option<Compiler>,
    names: ArgumentNames,
}

impl Terminal {
    pub(super) fn new(history: Option<PathBuf>) -> Outcome<Self> {
        // The prompt goes to the terminal even if the rows go to a file.
        let config = Config::builder().behavior(Behavior::PreferTerm).completion_type(CompletionType::List);
        let config = config.completion_show_all_if_ambiguous(true).max_history_size(HISTORY_ENTRIES);
        let mut editor = config.and_then(|config| Editor::with_config(config.build())).map_err(unusable)?;
        if let Some(file) = &history {
            // A first session has no such file. Any other fault shows when the history is written.
            let _ = editor.load_history(file);
        }
        Ok(Self { editor, history })
    }

    /// `None` at the end of the input. Ctrl-C drops what was typed.
    pub(super) fn read_statement(&mut self, session: &Session) -> Outcome<Option<String>> {
        let (notation, compiler, names) = (session.notation, session.compiler(), session.names());
        self.editor.set_helper(Some(Helper { notation, compiler, names }));
        let text = match self.editor.readline(&format!("{notation}> ")) {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => String::new(),
            Err(ReadlineError::Eof) => return Ok(None),
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                say("error: the input is not UTF-8");
                String::new()
            }
            Err(error) => return Err(unusable(error)),
        };
        self.remember(text.trim_end());
        Ok(Some(text))
    }

    /// Reads one line, which stays out of the history.
    pub(super) fn ask(&mut self, prompt: &str) -> Option<String> {
        self.editor.set_helper(None);
        self.editor.readline(prompt).ok()
    }

    /// Appends to the history file at once, so that a killed shell loses nothing, and several shells can share the file.
    fn remember(&mut self, text: &str) {
        if let (Ok(true), Some(file)) = (self.editor.add_history_entry(text), &self.history)
            && let Err(error) = self.editor.append_history(file)
        {
            say(&format!("warning: cannot keep the history in {}: {error}", file.display()));
            self.history = None;
        }
    }
}

fn unusable(error: ReadlineError) -> Failure {
    Failure::File("use the terminal".to_owned(), io::Error::other(error))
}

impl Completer for Helper {
    type Candidate = String;

    fn complete(
        &self,
        text: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let (command, _) = text[..cursor].split_once(' ').unwrap_or_default();
        let skipped = match command {
            ":run" => {
                let (start, files) = FilenameCompleter::new().complete_path(text, cursor)?;
                return Ok((start, files.into_iter().map(|file| file.replacement).collect()));
            }
            ":explain" | ":analyze" => command.len(),
            _ if text.starts_with(':') => return Ok(commands::complete(&text[..cursor], &self.names)),
            _ => 0,
        };
        let found = self.compiler.as_ref().map(|it| it.complete(&text[skipped..], cursor - skipped));
        let found = found.unwrap_or_default();
        let start = found.first().map_or(cursor, |first| skipped + first.start);
        // The editor inserts the candidates' common prefix. So those that merely contain the word are offered only if
        // none starts with it.
        let (starting, holding): (Vec<_>, Vec<_>) =
            found.into_iter().map(|it| it.text).partition(|it| it.starts_with(&text[start..cursor]));
        Ok((start, if starting.is_empty() { holding } else { starting }))
    }
}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let is_complete = StatementScanner::of(context.input(), self.notation).is_complete(self.notation);
        Ok(if is_complete { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Highlighter for Helper {
    fn highlight_prompt<'b, 's: 'b, 'p: 'b>(&'s self, prompt: &'p str, _: bool) -> Cow<'b, str> {
        if wants_color() { format!("\x1b[1;36m{prompt}\x1b[0m").into() } else { prompt.into() }
    }
}

impl Hinter for Helper {
    type Hint = String;
}

impl rustyline::Helper for Helper {}
