"""From rows of cells to what each column means."""
