//! Completion at a cursor, for editors and shells.

use crate::api::{Compiler, Language};
pub use crate::lang::complete::{Completion, CompletionKind};
use crate::lang::complete::{Notation, complete_name};
use crate::lang::{catalog, directive, pattern, traversal};
use crate::text_file::TextKind;

impl Compiler {
    /// What could be typed at a cursor, which is a byte offset: at most 200 ways, the likeliest first. The text may
    /// be unfinished or wrong. Which ways are offered, and in what order, may change in any release.
    ///
    /// ```
    /// let schema = graphfold::Schema::parse("type Town { name: String!  size: Int }")?;
    /// let found = graphfold::Compiler::new(&schema).complete("{ Town { na", 11);
    /// assert_eq!((found[0].start, &*found[0].text), (9, "name"));
    /// # Ok::<(), graphfold::Error>(())
    /// ```
    pub fn complete(&self, text: &str, cursor: usize) -> Vec<Completion> {
        if text.len() > TextKind::Query.limit() {
            return Vec::new();
        }
        let cursor = text.floor_char_boundary(cursor);
        let notation = match self.language_of_text(self.language_of(None), text) {
            Language::Directive => return directive::complete(&self.schema, text, cursor, self.dialect),
            Language::Catalog => {
                Notation { words: catalog::constraint_names().collect(), members: &[], marks_types: false }
            }
            Language::Traversal => traversal::notation(),
            Language::Pattern => pattern::notation(),
            Language::Plan => return Vec::new(),
        };
        complete_name(&self.schema, &notation, &text[..cursor])
    }
}
