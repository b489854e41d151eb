from mrlp.report.layouts.saving import *  # noqa: F403
