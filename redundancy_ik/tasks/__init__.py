"""One task type a file: state in; Jacobian, error and wanted velocity out.

A ``Task`` subclass in any module here is found by its ``type``.
"""
