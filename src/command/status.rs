//! How a run ended, and the exit status for that.

#[derive(Clone, Copy)]
pub(super) enum ExitReason {
    Selected,
    NothingSelected,
    WaitedInVain,
    Failed,
}

impl ExitReason {
    pub(super) fn of(selected_any: bool) -> Self {
        if selected_any { Self::Selected } else { Self::NothingSelected }
    }

    /// The number is grep's if the command line `searches`, and tail's otherwise.
    pub(super) fn code(self, searches: bool) -> i32 {
        match (self, searches) {
            (Self::Selected, _) | (Self::NothingSelected, false) => 0,
            (Self::NothingSelected, true) | (Self::WaitedInVain, _) | (Self::Failed, false) => 1,
            (Self::Failed, true) => 2,
        }
    }
}
