it('is run with type checking on', async () => {
  await expect(import('./mistyped')).rejects.toThrow(/TS2559/);
});
