"""The measurements behind `docs/figures`. Each public module has `measure(data) -> Markdown`."""
