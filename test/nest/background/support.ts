// The specs in this folder run on every supported Nest major and under both runners, so they use no mock library.
import { Test } from 'nestbox';

export const nestbox: any = Test;
export const quiet = { log() {}, warn() {}, error() {} };

const opened: any[] = [];
afterEach(async () => {
  for (const module of opened.splice(0)) await module.close();
});

/** An initialised module, which is closed after the test. */
export async function init(builder): Promise<any> {
  const module = await builder.setLogger(quiet).compile();
  opened.push(module);
  return module.init();
}

export const tracked = (metadata) => init(nestbox.createTestingModule(metadata).trackBackgroundWork());
