//! Self-contained HTML pages: no script, no outside resource, and every name escaped by the templates.

use crate::Result;
use crate::output::{PAGE_ENDINGS, check_name, write_whole};
use minijinja::{Environment, UndefinedBehavior, Value};
use std::path::Path;

/// A name that ends in `.html` turns escaping on.
const TEMPLATES: [(&str, &str); 7] = [
    ("base.html", include_str!("templates/base.html")),
    ("parts.html", include_str!("templates/parts.html")),
    ("plan.html", include_str!("templates/plan.html")),
    ("seeds.html", include_str!("templates/seeds.html")),
    ("sweep.html", include_str!("templates/sweep.html")),
    ("fit.html", include_str!("templates/fit.html")),
    ("comparison.html", include_str!("templates/comparison.html")),
];

/// Fills in a template.
pub(super) fn render(template: &str, content: Value) -> String {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.add_global("version", env!("CARGO_PKG_VERSION"));
    let added = TEMPLATES.into_iter().try_for_each(|(name, source)| environment.add_template(name, source));
    let page = added.and_then(|()| environment.get_template(template)?.render(content));
    page.expect("the templates are valid, and get all that they use") + "\n"
}

/// Writes a page whole or not at all.
pub fn save(path: &Path, page: &str) -> Result<()> {
    check_name(path, PAGE_ENDINGS)?;
    write_whole(path, |file| file.write_all(page.as_bytes()))
}
