"""Jobs. Nothing here is public: use the `delta` command or the `run_job` action."""

__all__: list[str] = []
