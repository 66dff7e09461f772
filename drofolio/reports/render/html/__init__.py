"""The report: one offline page of tables and plotly charts."""
