//! The line that `--progress` draws on standard error.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// Shows bytes read, rate and time left. It draws only on a terminal, and clears its line when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// `total` is the size of all the input, which a pipe does not have.
    pub fn new(total: Option<u64>) -> Self {
        let template = match total {
            Some(_) => "{wide_bar} {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
            None => "{bytes} read, {bytes_per_sec}, {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("both templates are valid");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::stderr());
        Self(bar.with_style(style).with_finish(ProgressFinish::AndClear))
    }

    pub fn advance(&self, bytes: u64) {
        self.0.inc(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_share_one_count() {
        for total in [None, Some(100)] {
            let progress = Progress::new(total);
            std::thread::scope(|scope| {
                scope.spawn(|| progress.advance(30));
                scope.spawn(|| progress.advance(12));
            });
            assert_eq!((progress.0.position(), progress.0.length()), (42, total));
        }
    }
}
