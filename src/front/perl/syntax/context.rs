//! What is open at the present token, and so what may come next.
//!
//! The context puts parentheses around the arguments of every function that lacks them, closing them before the first
//! token that binds more loosely. That keeps Perl's list operators out of the grammar.

use std::collections::VecDeque;

use super::functions::Shape;
use super::token::{Spanned, Token};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect {
    Statement,
    Term,
    Operator,
}

/// What a block belongs to.
#[derive(Clone, Debug, PartialEq)]
pub enum Owner {
    Statement,
    /// `do`, `eval` or an anonymous sub.
    Term,
    /// A cast, as in `@{ }`.
    Cast,
    /// A function, whose other arguments follow.
    Function,
    Sub(String, Shape),
    Package(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Frame {
    Paren,
    Signature,
    Bracket,
    Brace,
    /// The braces of `${name[index]}`, which the grammar does not see.
    Name,
    /// From a keyword to the `{` of its block, or to the end of a statement that has none.
    Header(Owner),
    Block(Owner),
    /// From `?` to `:`.
    Choice,
    /// The arguments of a list operator without parentheses.
    Arguments,
    /// The argument of a named unary operator without parentheses.
    Argument,
}

/// How much a token closes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    Nothing,
    /// It cannot start a term, so that a function right before it has no arguments.
    EmptyCall,
    Argument,
    Arguments,
}

fn reach(token: &Token) -> Reach {
    use Token::*;
    match token {
        Semicolon | CloseParen | CloseBracket | CloseBrace | CloseLoop | Colon | LowOr(_) | LowAnd | Modifier(_)
        | EndOfText => Reach::Arguments,
        Comma | Assign(_) | Question | Dots(_) | Or(_) | And | BitOr(_) | BitAnd(_) | Order(_) | Equality(_)
        | SmartMatch | Relational(_) => Reach::Argument,
        Shift(_) | Additive(_) | Multiplicative(_) | Bind(_) | Power | Arrow | PostfixCast(_) | Method(_) => {
            Reach::EmptyCall
        }
        _ => Reach::Nothing,
    }
}

pub struct Context {
    pub expect: Expect,
    frames: Vec<Frame>,
    ready: VecDeque<Spanned>,
    /// Where the last token ended.
    end: usize,
    /// The last token was an opening parenthesis or a comma.
    pub is_at_item: bool,
    is_after_comma: bool,
}

impl Context {
    pub fn new(expect: Expect) -> Self {
        Self { expect, frames: Vec::new(), ready: VecDeque::new(), end: 0, is_at_item: false, is_after_comma: false }
    }

    pub fn take(&mut self) -> Option<Spanned> {
        self.ready.pop_front()
    }

    pub fn innermost(&self) -> Option<&Frame> {
        self.frames.last()
    }

    pub fn is_in_choice(&self) -> bool {
        self.frames.contains(&Frame::Choice)
    }

    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn open(&mut self, frame: Frame) {
        self.frames.push(frame);
    }

    pub fn close(&mut self) -> Option<Frame> {
        self.frames.pop()
    }

    /// Starts arguments that have no parentheses.
    pub fn open_arguments(&mut self, frame: Frame) {
        self.frames.push(frame);
        self.ready.push_back((self.end, Token::OpenParen, self.end));
        (self.expect, self.is_at_item) = (Expect::Term, true);
    }

    pub fn put_no_arguments(&mut self) {
        self.open_arguments(Frame::Argument);
        self.close_arguments();
    }

    fn close_arguments(&mut self) {
        self.frames.pop();
        self.ready.push_back((self.end, Token::CloseParen, self.end));
        (self.expect, self.is_at_item) = (Expect::Operator, false);
    }

    /// Closes the arguments that end before `token`.
    pub fn settle(&mut self, token: &Token) {
        let reach = reach(token);
        loop {
            let needed = match self.frames.last() {
                Some(Frame::Arguments) if self.is_after_comma && *token == Token::Comma => return,
                Some(Frame::Argument | Frame::Arguments) if self.is_at_item => Reach::EmptyCall,
                Some(Frame::Argument) => Reach::Argument,
                Some(Frame::Arguments) => Reach::Arguments,
                _ => return,
            };
            if reach < needed {
                return;
            }
            self.close_arguments();
        }
    }

    /// Hands a token to the grammar, and notes what may follow it.
    pub fn put(&mut self, (start, token, end): Spanned, next: Expect) {
        self.settle(&token);
        match (&token, self.frames.last()) {
            (Token::Question, _) => self.frames.push(Frame::Choice),
            (Token::Colon, Some(Frame::Choice)) | (Token::Semicolon, Some(Frame::Header(_))) => drop(self.close()),
            _ => {}
        }
        self.put_closing((start, token, end), next);
    }

    /// Like `put`, for a token whose frame has been closed, so that it must close nothing more.
    pub fn put_closing(&mut self, (start, token, end): Spanned, next: Expect) {
        self.is_at_item = matches!(token, Token::OpenParen | Token::Comma);
        self.is_after_comma = token == Token::Comma;
        self.ready.push_back((start, token, end));
        (self.expect, self.end) = (next, end);
    }
}
