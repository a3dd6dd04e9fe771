//! Splits CSV rows into fields. The separator is detected from the heading.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

pub(super) struct CsvTable {
    reader: Reader,
    pub(super) separator: char,
    /// In lower case.
    headings: Vec<String>,
}

impl CsvTable {
    pub(super) fn from_heading(line: &str) -> Self {
        let separator =
            [';', '\t', '|'].into_iter().find(|&separator| line.contains(separator)).unwrap_or(',');
        let reader = ReaderBuilder::new().delimiter(separator as u8).build();
        let mut table = Self { reader, separator, headings: Vec::new() };
        table.headings =
            table.fields(line).iter().map(|heading| heading.trim().to_lowercase()).collect();
        table
    }

    /// The column whose heading starts with one of `names`. Earlier names have priority.
    pub(super) fn column(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.headings.iter().position(|known| known.starts_with(name)))
    }

    pub(super) fn heading(&self, column: usize) -> &str {
        &self.headings[column]
    }

    pub(super) fn width(&self) -> usize {
        self.headings.len()
    }

    pub(super) fn fields(&mut self, line: &str) -> Vec<String> {
        self.reader.reset();
        let (mut input, mut buffer) = (line.as_bytes(), vec![0; line.len() + 1]);
        let (mut fields, mut length) = (Vec::new(), 0);
        loop {
            let (result, read, written) = self.reader.read_field(input, &mut buffer[length..]);
            (input, length) = (&input[read..], length + written);
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::Field { .. } => {
                    fields.push(
                        String::from_utf8_lossy(&buffer[..std::mem::take(&mut length)])
                            .into_owned(),
                    );
                }
                ReadFieldResult::OutputFull | ReadFieldResult::End => return fields,
            }
        }
    }
}
