//! From a line, or from some words of it, back to the file as an editor shows it.

use std::ops::Range;

use super::lines::tidy;
use super::{LineId, Origin, Text};

/// Some words of a line. Every word that the reader handles is a slice of [`Text`]'s one string, so its address
/// tells its place, and no position has to be carried along with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    address: usize,
    length: usize,
}

impl Span {
    pub fn of(words: &str) -> Self {
        let words = words.trim();
        Self { address: words.as_ptr().addr(), length: words.len() }
    }

    /// Its position in `text`, if it is a slice of that.
    fn within(self, text: &str) -> Option<Range<usize>> {
        let start = self.address.checked_sub(text.as_ptr().addr())?;
        text.get(start..start + self.length).map(|_| start..start + self.length)
    }
}

/// What a message quotes.
pub struct Excerpt {
    /// The file, or a part and its sheet.
    pub place: String,
    /// Absent where the text is in no file as it is shown.
    pub number: Option<usize>,
    pub text: String,
    pub underlined: Range<usize>,
}

impl Excerpt {
    /// Without a span, or with one that lies elsewhere, the statement is underlined as far as its first line goes.
    pub fn of(source: &Text, id: LineId, span: Option<Span>) -> Self {
        let (line, file, statement) = (&source.lines[id.0 as usize], source.file(id), source.line(id));
        let span = span.and_then(|span| span.within(statement)).unwrap_or(0..statement.len());
        let at = line.span.start + span.start as u32;
        let (before, after) =
            source.continuations.split_at(source.continuations.partition_point(|c| c.0 <= at));
        let own = before.last().filter(|(start, _)| *start > line.span.start);
        let (start, physical) = own.copied().unwrap_or((line.span.start, line.physical));
        let end = after.first().map_or(line.span.end, |&(next, _)| next.min(line.span.end));
        let piece = source.characters[start as usize..end as usize].trim_end();

        let written = file.content[physical.start as usize..].split(['\n', '\r']).next().unwrap_or_default();
        let written = tidy(written);
        let (text, indent) = written.find(piece).map_or((piece, 0), |indent| (written.trim_end(), indent));
        let from = piece.len().min((at - start) as usize);
        let underlined = indent + from..indent + piece.len().min(from + span.len());
        let (place, number) = match &file.origin {
            Origin::Schematic(_, places) => (places[physical.number as usize - 1].to_string(), None),
            Origin::Flags => (file.origin.label(), None),
            origin => (origin.label(), Some(physical.number as usize)),
        };
        Self { place, number, text: text.into(), underlined }.shortened()
    }

    /// Laying out a line takes time in proportion to all of it, so a very long one is cut down first.
    fn shortened(self) -> Self {
        const LONGEST: usize = 2000;
        const AROUND: usize = 200;
        if self.text.len() <= LONGEST {
            return self;
        }
        let Range { start, end } = self.underlined;
        let first = self.text[..start].char_indices().nth_back(AROUND).map_or(0, |(at, _)| at);
        let last =
            self.text[start..].char_indices().nth(AROUND).map_or(self.text.len(), |(at, _)| start + at);
        Self {
            place: self.number.map_or(self.place.clone(), |number| format!("{}:{number}", self.place)),
            number: None,
            text: self.text[first..last].into(),
            underlined: start - first..end.min(last) - first,
        }
    }
}
