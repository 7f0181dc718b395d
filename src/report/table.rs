//! Tables for people: on a terminal, in HTML and in LaTeX.

use super::files::DeckLink;
use super::formatting::{markup, percent_encoded, printable};

/// Cells that hold just one of these words are coloured in HTML.
const VERDICTS: [&str; 3] = ["contained", "violated", "inconclusive"];

#[derive(Clone)]
struct TableColumn {
    heading: String,
    /// If so, it is set to the right.
    is_numeric: bool,
}

#[derive(Clone)]
struct TableRow {
    cells: Vec<String>,
    /// The deck behind it, to which HTML links.
    deck: Option<DeckLink>,
}

#[derive(Clone, Default)]
pub struct Table {
    /// Empty in a list of facts.
    columns: Vec<TableColumn>,
    rows: Vec<TableRow>,
}

impl Table {
    /// A heading that begins with `>` is that of a column of numbers.
    pub fn new(headings: &[&str]) -> Table {
        let column = |heading: &&str| TableColumn {
            heading: heading.trim_start_matches('>').into(),
            is_numeric: heading.starts_with('>'),
        };
        Table { columns: headings.iter().map(column).collect(), rows: Vec::new() }
    }

    pub fn row(&mut self, cells: impl Into<Vec<String>>, deck: Option<&DeckLink>) {
        self.rows.push(TableRow { cells: cells.into(), deck: deck.cloned() });
    }

    pub fn with<R: Into<Vec<String>>>(mut self, rows: impl IntoIterator<Item = R>) -> Table {
        for cells in rows {
            self.row(cells, None);
        }
        self
    }

    /// A row of a table without headings.
    pub fn fact(&mut self, label: &str, text: impl Into<String>, deck: Option<&DeckLink>) {
        self.row([label.into(), text.into()], deck);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    fn is_numeric(&self, column: usize) -> bool {
        self.columns.get(column).is_some_and(|column| column.is_numeric)
    }

    /// The headings, if any, and then the rows.
    fn lines(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        let mut lines: Vec<Vec<String>> = Vec::new();
        if !self.columns.is_empty() {
            lines.push(self.columns.iter().map(|column| escape(&column.heading)).collect());
        }
        for row in &self.rows {
            lines.push(row.cells.iter().map(|cell| escape(cell)).collect());
        }
        lines
    }

    pub fn text(&self) -> String {
        let lines = self.lines(printable);
        let widest = |column: usize| {
            lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..lines.first().map_or(0, Vec::len)).map(widest).collect();
        let pad = |(column, cell): (usize, &String)| {
            let fill = " ".repeat(widths[column] - cell.chars().count());
            if self.is_numeric(column) {
                format!("{fill}{cell}  ")
            } else {
                format!("{cell}{fill}  ")
            }
        };
        let line = |cells: &Vec<String>| {
            format!("{}\n", cells.iter().enumerate().map(pad).collect::<String>().trim_end())
        };
        lines.iter().map(line).collect()
    }

    pub fn html(&self) -> String {
        let is_linked = self.rows.iter().any(|row| row.deck.is_some());
        let has_headings = !self.columns.is_empty();
        let mut decks: Vec<Option<&DeckLink>> =
            self.rows.iter().map(|row| row.deck.as_ref()).collect();
        if has_headings {
            decks.insert(0, None);
        }
        let class = if has_headings { "" } else { " class=facts" };
        let mut html = format!("<div class=wide><table{class}>\n");
        for (line, (cells, deck)) in self.lines(markup).iter().zip(decks).enumerate() {
            html += "<tr>";
            for (column, cell) in cells.iter().enumerate() {
                let is_heading = if has_headings { line == 0 } else { column == 0 };
                let tag = if is_heading { "th" } else { "td" };
                html += &if self.is_numeric(column) {
                    format!("<{tag} class=number>{cell}")
                } else if VERDICTS.contains(&cell.as_str()) {
                    format!("<{tag} class={cell}>{cell}")
                } else {
                    format!("<{tag}>{cell}")
                };
            }
            if is_linked {
                html += &format!("<td class=deck>{}", deck.map(anchor).unwrap_or_default());
            }
            html += "\n";
        }
        html + "</table></div>\n"
    }

    /// A `tabular` that needs no package.
    pub fn latex(&self) -> String {
        let alignment: String =
            self.columns.iter().map(|column| if column.is_numeric { 'r' } else { 'l' }).collect();
        let mut lines: Vec<String> =
            self.lines(latex).iter().map(|cells| cells.join(" & ") + " \\\\\n").collect();
        lines.insert(1.min(lines.len()), "\\hline\n".into());
        let body = lines.concat();
        format!("\\begin{{tabular}}{{{alignment}}}\n\\hline\n{body}\\hline\n\\end{{tabular}}\n")
    }
}

/// The text of those that are not empty, with an empty line between them.
pub fn stacked(tables: &[Table]) -> String {
    let shown = tables.iter().filter(|table| !table.is_empty());
    shown.map(Table::text).collect::<Vec<String>>().join("\n")
}

pub fn anchor(deck: &DeckLink) -> String {
    let address = percent_encoded(&deck.relative);
    let name = deck.relative.rsplit('/').next().unwrap_or_default();
    format!("<a href=\"{address}\">{}</a>", markup(name))
}

pub fn latex(text: &str) -> String {
    let escape = |symbol: char| {
        match symbol {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{symbol}"),
            // After a line break, these would be read as its options.
            '[' | '*' => format!("{{{symbol}}}"),
            '<' | '>' | '|' => format!("${symbol}$"),
            '\\' => "\\textbackslash{}".into(),
            '~' => "\\textasciitilde{}".into(),
            '^' => "\\textasciicircum{}".into(),
            'µ' => "$\\mu$".into(),
            '²' => "$^2$".into(),
            '–' => "--".into(),
            '†' => "$^\\dagger$".into(),
            _ => symbol.into(),
        }
    };
    printable(text).chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(name: &str) -> Table {
        Table::new(&["Net", ">µm²"]).with([[name.to_string(), "7".into()]])
    }

    #[test]
    fn columns_line_up_by_characters() {
        assert_eq!(table("ä\u{7}").text(), "Net     µm²\nä\\u{7}    7\n");
    }

    #[test]
    fn names_stay_text_in_html_and_latex() {
        let mut linked = table("<script>");
        let deck = DeckLink { relative: "../a \"#/b.sp".into(), shown: String::new() };
        linked.row(["x".to_string(), "1".into()], Some(&deck));
        assert!(linked.html().contains("<td>&lt;script&gt;<td class=number>7"));
        assert!(linked.html().contains("<a href=\"../a%20%22%23/b.sp\">b.sp</a>"));
        let expected = "Net & $\\mu$m$^2$ \\\\\n\\hline\n{[}\\textbackslash{}x\\_\\&\\% & 7 \\\\\n";
        assert!(table("[\\x_&%").latex().contains(expected));
    }
}
