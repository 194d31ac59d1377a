// Many specs provoke warnings on purpose. Those that test the printing set this themselves.
process.env.NESTBOX_WARNINGS = 'silent';
