from mrlp.report.layouts.page import *  # noqa: F403
