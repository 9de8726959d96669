//! Lists: `N(a b …)`, the same without its count, `N{v}` for N equal items, and `N(bytes)` in binary.

use super::{Input, components};
use crate::error::Result;
use crate::scan::is;
use crate::text::parse_real;

impl<'a> Input<'a> {
    /// The bytes of each item, if a type such as `List<bool>` announces a binary list.
    pub(super) fn binary_size(&self, word: &[u8]) -> Option<usize> {
        let item = word.strip_prefix(b"List<")?.strip_suffix(b">")?;
        match std::str::from_utf8(item).ok().filter(|_| self.is_binary)? {
            "bool" => Some(1),
            "label" => Some(self.label.size()),
            kind => Some(components(kind)? * self.real.size()),
        }
    }

    /// The bytes of a binary list, after its count. An empty one may lack its brackets.
    pub(super) fn block(&mut self, count: usize, size: usize) -> Result<&'a [u8]> {
        if count == 0 && !self.clone().accept("(") {
            return Ok(&[]);
        }
        self.expect("(")?;
        let length = count.saturating_mul(size);
        if self.rest.get(length) != Some(&b')') {
            return Err(self.error(format!(
                "a binary list of {count} items of {size} bytes does not end where it should: the file is cut \
                 short, its line ends were changed, or `arch` in its header is wrong"
            )));
        }
        Ok(&self.advance(length + 1)[..length])
    }

    /// Reads what precedes the bracket of a list: its type and its count, both optional.
    fn list_start(&mut self) -> Result<Option<usize>> {
        self.skip_blanks();
        if self.rest.get(..5).is_some_and(|start| is(start, "List<")) {
            self.token();
            self.skip_blanks();
        }
        let has_count = !self.rest.starts_with(b"(");
        has_count.then(|| self.count()).transpose()
    }

    fn items(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<usize> {
        self.expect("(")?;
        let mut found = 0;
        while !self.accept(")") {
            item(self)?;
            found += 1;
        }
        Ok(found)
    }

    fn check_count(&self, count: Option<usize>, found: usize) -> Result<()> {
        match count {
            Some(count) if count != found => Err(self.error(format!(
                "the list that ends here has {found} items, but {count} are announced"
            ))),
            _ => Ok(()),
        }
    }

    /// A list of things that are not plain numbers.
    pub(crate) fn list(&mut self, item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let count = self.list_start()?;
        let found = self.items(item)?;
        self.check_count(count, found)
    }

    /// A list of named things. People edit these, and forget the count, so it is not checked.
    pub(crate) fn named<T>(
        &mut self,
        mut item: impl FnMut(&mut Self, String) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        if self.list_start()? != Some(0) || self.clone().accept("(") {
            self.items(|input| {
                let name = input.name()?;
                items.push(item(input, name)?);
                Ok(())
            })?;
        }
        Ok(items)
    }

    /// Appends a list of numbers, whose items take `size` bytes in binary. The form `N{v}` takes no room in the
    /// file, so it may have `most_repeats` items at most.
    fn numbers<T: Copy>(
        &mut self,
        numbers: &mut Vec<T>,
        size: usize,
        most_repeats: usize,
        from_text: impl Fn(&mut Self, &mut Vec<T>) -> Result<()>,
        from_bytes: impl Fn(&Self, &[u8], &mut Vec<T>) -> Result<()>,
    ) -> Result<()> {
        match self.list_start()? {
            Some(count) if self.accept("{") => {
                if count > most_repeats {
                    return Err(self.error(format!(
                        "one value is repeated {count} times, but at most {most_repeats} fit the mesh"
                    )));
                }
                let mut item = Vec::new();
                from_text(self, &mut item)?;
                numbers.extend(item.repeat(count));
                self.expect("}")
            }
            Some(count) if self.is_binary => {
                let bytes = self.block(count, size)?;
                from_bytes(self, bytes, numbers)
            }
            count => {
                let found = self.items(|input| from_text(input, numbers))?;
                self.check_count(count, found)
            }
        }
    }

    /// Appends a list of indices, which must be below `end`.
    pub(crate) fn labels(
        &mut self,
        labels: &mut Vec<u32>,
        thing: &str,
        end: usize,
        most_repeats: usize,
    ) -> Result<()> {
        let checked = |input: &Self, label: i64| {
            let index = u32::try_from(label)
                .ok()
                .filter(|&index| (index as usize) < end);
            index.ok_or_else(|| input.error(format!("the mesh has no {thing} {label}")))
        };
        let from_text = |input: &mut Self, labels: &mut Vec<u32>| {
            let label = input.count()? as i64;
            labels.push(checked(input, label)?);
            Ok(())
        };
        let from_bytes = |input: &Self, bytes: &[u8], labels: &mut Vec<u32>| {
            for bytes in bytes.chunks_exact(input.label.size()) {
                labels.push(checked(input, input.label.integer(bytes, input.order))?);
            }
            Ok(())
        };
        self.numbers(
            labels,
            self.label.size(),
            most_repeats,
            from_text,
            from_bytes,
        )
    }

    /// Appends one value in text: a number, or `components` numbers in brackets.
    pub(crate) fn value(&mut self, values: &mut Vec<f64>, components: usize) -> Result<()> {
        let in_brackets = self.accept("(");
        if !in_brackets && components > 1 {
            return Err(self.unexpected("`(`"));
        }
        for _ in 0..components {
            values.push(self.parsed("a number", parse_real)?);
        }
        if in_brackets {
            self.expect(")")
        } else {
            Ok(())
        }
    }

    /// A list of values, laid end to end.
    pub(crate) fn values(&mut self, components: usize, most_repeats: usize) -> Result<Vec<f64>> {
        let from_text = |input: &mut Self, values: &mut Vec<f64>| input.value(values, components);
        let from_bytes = |input: &Self, bytes: &[u8], values: &mut Vec<f64>| {
            let numbers = bytes.chunks_exact(input.real.size());
            values.extend(numbers.map(|bytes| input.real.real(bytes, input.order)));
            Ok(())
        };
        let mut values = Vec::new();
        let size = components * self.real.size();
        self.numbers(&mut values, size, most_repeats, from_text, from_bytes)?;
        Ok(values)
    }
}
