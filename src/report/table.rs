//! Tables for people: on a terminal, in HTML and in LaTeX.

use super::files::DeckLink;
use super::formatting::{markup, printable};

/// Cells that hold just one of these words are coloured in HTML.
const VERDICTS: [&str; 3] = ["contained", "violated", "inconclusive"];

#[derive(Clone, Default)]
pub struct Table {
    /// Each heading, and whether its column is set to the right. Empty in a list of facts.
    columns: Vec<(String, bool)>,
    /// Each with the deck behind it, to which HTML links.
    rows: Vec<(Vec<String>, Option<DeckLink>)>,
}

impl Table {
    /// A heading that begins with `>` is that of a column of numbers.
    pub fn new(headings: &[&str]) -> Table {
        let column =
            |heading: &&str| (heading.trim_start_matches('>').into(), heading.starts_with('>'));
        Table { columns: headings.iter().map(column).collect(), rows: Vec::new() }
    }

    pub fn row(&mut self, cells: impl Into<Vec<String>>, deck: Option<&DeckLink>) {
        self.rows.push((cells.into(), deck.cloned()));
    }

    pub fn with<R: Into<Vec<String>>>(mut self, rows: impl IntoIterator<Item = R>) -> Table {
        rows.into_iter().for_each(|cells| self.row(cells, None));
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
        self.columns.get(column).is_some_and(|column| column.1)
    }

    /// The headings, if any, and then the rows.
    fn lines(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        let head: Vec<String> = self.columns.iter().map(|column| escape(&column.0)).collect();
        let rows = self.rows.iter().map(|row| row.0.iter().map(|cell| escape(cell)).collect());
        (!head.is_empty()).then_some(head).into_iter().chain(rows).collect()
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
        let linked = self.rows.iter().any(|row| row.1.is_some());
        let headed = !self.columns.is_empty();
        let decks = headed.then_some(&None).into_iter().chain(self.rows.iter().map(|row| &row.1));
        let mut html =
            format!("<div class=wide><table{}>\n", if headed { "" } else { " class=facts" });
        for (index, (cells, deck)) in self.lines(markup).iter().zip(decks).enumerate() {
            html += "<tr>";
            for (column, cell) in cells.iter().enumerate() {
                let tag = if (if headed { index } else { column }) == 0 { "th" } else { "td" };
                html += &match (self.is_numeric(column), VERDICTS.contains(&cell.as_str())) {
                    (true, _) => format!("<{tag} class=number>{cell}"),
                    (_, true) => format!("<{tag} class={cell}>{cell}"),
                    _ => format!("<{tag}>{cell}"),
                };
            }
            if linked {
                html += &format!("<td class=deck>{}", deck.as_ref().map_or(String::new(), anchor));
            }
            html += "\n";
        }
        html + "</table></div>\n"
    }

    /// A `tabular` that needs no package.
    pub fn latex(&self) -> String {
        let alignment: String =
            self.columns.iter().map(|column| if column.1 { 'r' } else { 'l' }).collect();
        let mut lines: Vec<String> =
            self.lines(latex).iter().map(|cells| cells.join(" & ") + " \\\\\n").collect();
        lines.insert(1.min(lines.len()), "\\hline\n".into());
        let body = lines.concat();
        format!("\\begin{{tabular}}{{{alignment}}}\n\\hline\n{body}\\hline\n\\end{{tabular}}\n")
    }
}

pub fn anchor(deck: &DeckLink) -> String {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/._-".contains(&byte) {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    let address: String = deck.relative.bytes().map(encode).collect();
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
