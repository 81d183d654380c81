"""The headings of the parts that the user can tick."""

from nkpc_engine.analysis.presentation import AppendixName, SectionName

SECTION_TITLES: dict[SectionName, str] = {
    "finding": "The finding",
    "data": "Data",
    "comparison": "The models side by side",
    "estimates": "Estimates",
    "verdict": "Verdict",
    "sets": "What the data allow",
    "implications": "What the model implies",
    "breaks": "Has it changed?",
    "robustness": "Robustness",
    "simulations": "Simulations",
    "references": "References",
}
APPENDIX_TITLES: dict[AppendixName, str] = {
    "diagnostics": "All diagnostic tests",
    "sets": "Confidence sets in numbers",
    "searches": "Rival optima and solved models",
    "implications": "Implications in numbers",
    "robustness": "Every window, break and specification",
    "simulations": "Simulations in numbers",
}
