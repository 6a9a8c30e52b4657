//! From text, a file or a folder to a `Schema`.

use std::path::Path;
use std::sync::Arc;

use super::declarations::Declarations;
use super::graphql::Document;
use super::{Schema, build, directives, type_rules};
use crate::diagnostic::{Diagnostic, Report, codes};
use crate::error::Result;
use crate::text_file::{TextKind, files_under};

const EXTENSIONS: [&str; 4] = ["graphql", "graphqls", "gql", "sdl"];

struct File {
    name: String,
    text: String,
}

impl Schema {
    /// Reads a schema from GraphQL SDL. A refusal lists all of its errors.
    ///
    /// ```
    /// let schema = graphfold::Schema::parse("type Person { name: String! @key  out_knows: [Person] }")?;
    /// # Ok::<(), graphfold::Error>(())
    /// ```
    pub fn parse(sdl: &str) -> Result<Self> {
        TextKind::Schema.check_size(sdl.len(), "the text")?;
        Self::from_files(&[File { name: "<schema>".into(), text: sdl.into() }])
    }

    /// Reads a schema from a file, or from all the `.graphql`, `.graphqls`, `.gql` and `.sdl` files under a
    /// folder, in the order of their paths.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let paths =
            if path.is_dir() { files_under(path, Self::has_file_ending)? } else { vec![path.to_owned()] };
        if paths.is_empty() {
            let help = format!("a schema file ends in .{}", EXTENSIONS.join(", ."));
            let message = format!("the folder {name} holds no schema file");
            return Err(Diagnostic::error(codes::EMPTY_SCHEMA, message).with_help(help).into());
        }
        let (mut files, mut bytes) = (Vec::new(), 0);
        for path in paths {
            // Names are ASCII, so an assumed code page can garble only a comment or a description.
            let text = TextKind::Schema.read_file_as_saved(&path)?.text;
            // The line breaks that join the files count too, so that the whole loads again.
            bytes += text.len() + usize::from(!files.is_empty());
            TextKind::Schema.check_size(bytes, &name)?;
            files.push(File { name: path.display().to_string(), text });
        }
        Self::from_files(&files)
    }

    pub(crate) fn has_file_ending(path: &Path) -> bool {
        path.extension().is_some_and(|end| EXTENSIONS.iter().any(|known| end.eq_ignore_ascii_case(known)))
    }

    fn from_files(files: &[File]) -> Result<Self> {
        let documents: Vec<_> = files.iter().map(|file| Document::new(&file.name, &file.text)).collect();
        let mut report = Report::default();
        let mut parsed = Vec::new();
        for document in &documents {
            match document.parse_schema() {
                Ok(syntax) => parsed.push((document, syntax)),
                Err(error) => report.push_error(error),
            }
        }
        // What a broken file defines would show up as unknown in the others.
        report.finish()?;

        let mut report = Report::default();
        let declarations = Declarations::gather(&parsed, &mut report);
        directives::check_uses(&declarations, &mut report);
        type_rules::check(&declarations, &mut report);
        let sdl = files.iter().map(|file| file.text.as_str()).collect::<Vec<_>>().join("\n");
        let mut definitions = build::definitions(&declarations, sdl, &mut report);
        for File { name, text } in files {
            let start = definitions.files.last().map_or(0, |(_, earlier)| earlier.end + 1);
            definitions.files.push((name.clone(), start..start + text.len()));
        }
        if definitions.vertex_types.is_empty() && report.error_count() == 0 {
            let error = Diagnostic::error(codes::EMPTY_SCHEMA, "the schema has no vertex type");
            report.push_error(error.with_help("declare one, such as `type Person { name: String }`"));
        }
        report.finish()?;
        Ok(Self(Arc::new(definitions)))
    }
}
