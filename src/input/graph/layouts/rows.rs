//! All rows of a file in turn, split as its preview was.

use crate::Result;
use crate::input::graph::arcs::asides::Aside;
use crate::input::graph::arcs::collect::Collector;
use crate::input::graph::lines::{GraphText, Separator, is_comment, is_tag};
use crate::input::table::{RowReader, TableRow};

/// Hands `visit` the number and the cells of each row from `first_line` on, without the empty cells at its end.
pub(super) fn for_each_row(
    input: GraphText,
    (separator, first_line): (Separator, u64),
    arcs: &mut Collector,
    mut visit: impl FnMut(u64, &[&str], &mut Collector) -> Result<()>,
) -> Result<()> {
    if let Separator::Byte(delimiter) = separator {
        let mut table = RowReader::starting_at(input.stream_from(first_line), delimiter, first_line);
        let mut row = TableRow::default();
        while table.read(&mut row, is_tag)? {
            if !row.is_comment {
                let cells: Vec<_> = row.cells().take(row.width()).collect();
                visit(row.line, &cells, arcs).map_err(|error| error.at_line(row.line))?;
            }
        }
        return Ok(());
    }
    input.for_each_line(|line, text| {
        let mut cells = vec![];
        separator.split(text, &mut cells);
        if line < first_line || cells.is_empty() {
            return Ok(());
        }
        if !is_comment(text) {
            return visit(line, &cells, arcs);
        }
        if is_tag(cells[0]) {
            arcs.asides.note(Aside::Comment, &cells, || line);
        }
        Ok(())
    })
}
