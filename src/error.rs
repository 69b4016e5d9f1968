//! The crate's one error type.

/// Why a call gave no result.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// Bad input. The message names the argument, its value and the rule that it breaks.
    #[error("{0}")]
    Invalid(String),
    /// Bad input in one element of an array, for callers that need to know which.
    #[error(transparent)]
    Element(Box<BadElement>),
    /// The caller's [`Interrupt`](crate::parallel::Interrupt) fired.
    #[error("interrupted")]
    Interrupted,
}

/// The element of an argument that breaks a rule.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{argument}{} is {value}; {rule}", subscript(.position))]
pub struct BadElement {
    /// The argument's name.
    pub argument: &'static str,
    /// The element's index on each axis; empty if the argument is just that element.
    pub position: Vec<usize>,
    /// What the element is, in words.
    pub value: String,
    /// What it must be.
    pub rule: &'static str,
}

/// A result whose error is the crate's own.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Makes an [`Error::Invalid`] from `format!` arguments.
macro_rules! invalid {
    ($($message:tt)+) => { $crate::error::Error::Invalid(format!($($message)+)) };
}

/// Returns an [`Error::Invalid`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::invalid!($($message)+));
        }
    };
}

pub(crate) use {ensure, invalid};

/// Writes items as `1, 2, 4`, for messages that list what is legal.
pub(crate) fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(", ")
}

/// Returns the index on each axis of element `flat` of an array of `shape`, in C order.
pub(crate) fn unravel(mut flat: usize, shape: &[usize]) -> Vec<usize> {
    let mut index = vec![0; shape.len()];
    for (slot, &len) in index.iter_mut().zip(shape).rev() {
        *slot = flat % len.max(1);
        flat /= len.max(1);
    }
    index
}

/// Writes an index as `[2, 0]`. That of a scalar is written as nothing.
fn subscript(index: &[usize]) -> String {
    if index.is_empty() { String::new() } else { format!("{index:?}") }
}

/// Writes the place of element `flat` of an array of `shape`, as it follows the array's name.
pub(crate) fn position(flat: usize, shape: &[usize]) -> String {
    subscript(&unravel(flat, shape))
}
