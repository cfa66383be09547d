"""The rules that compare two patients. Start at `kinds`, where most are `Intervals`."""
