"""From a dataset to one offline HTML page."""

import html

import xarray as xr

from coupler.results.summary import summary_table


def render_report(results: xr.Dataset) -> str:
    return f"<!doctype html><h1>{html.escape(results.attrs['title'])}</h1>{summary_table(results).to_html()}"
