import { Inject, Injectable, Optional, Test, TestBed } from 'nestbox';
import { service } from '../support';

interface Gateway {
  charge(): void;
}

@Injectable()
class Billing {
  @Inject() declare readonly spare: Gateway;
  constructor(
    @Inject('named') readonly named: Gateway,
    readonly gateway: Gateway,
    @Optional() readonly extra?: Gateway,
  ) {}
}
const Refunds = service('Refunds', [String]);

it.each([undefined, () => ({})])('useMocker(%p) warns of each lost type, and strict() fails', async (mocker) => {
  const builder = Test.createTestingModule({ providers: [Billing, Refunds] }).useMocker(mocker);
  const { warnings } = await builder.compile();
  await expect(builder.strict().compile()).rejects.toThrow('LOST_TYPE');
  expect(warnings.map(({ code, message }) => `${code} ${message.split('.')[0]}`)).toEqual([
    'LOST_TYPE The type of parameter 1 of Billing is recorded as Object',
    'LOST_TYPE The type of property spare of Billing is recorded as Object',
    'LOST_TYPE The type of parameter 0 of Refunds is recorded as String',
  ]);
});

it('a token that a module does provide draws no warning', async () => {
  const providers = [Refunds, { provide: String, useValue: 'text' }];
  expect((await Test.createTestingModule({ providers }).useMocker().compile()).warnings).toEqual([]);
});

it('TestBed warns too, unless the spec mocks that very token', () => {
  const env = jest.replaceProperty(process, 'env', {});
  const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
  TestBed.create(service('Meant', [String]))
    .mock(String)
    .final('text')
    .compile();
  TestBed.create(service('Invoices', [Object])).compile();
  const printed = write.mock.calls.map(([text]) => text);
  write.mockRestore();
  env.restore();
  expect(printed).toEqual([expect.stringContaining('LOST_TYPE  The type of parameter 0 of Invoices')]);
});
