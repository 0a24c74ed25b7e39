"""What users describe: units, contracts, fuels, market rules, risk, and the state at midnight."""
