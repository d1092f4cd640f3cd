"""The signed releases, the step to the next period, and the comparison with the previous one."""
