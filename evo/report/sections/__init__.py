"""What each aggregation rule makes of a sweep: tables, findings and figures."""
