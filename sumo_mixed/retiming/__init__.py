"""The search for fixed-time plans. A road brings its own fast evaluator."""
