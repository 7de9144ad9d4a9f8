"""An audit's figures. Rows are reduced once to sums for each month, and all ratios follow."""
