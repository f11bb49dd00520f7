// A UF2 file on rp2040js, an independent model of the RP2040, with that project's own USB host:
//   node pico_model.mjs RP2040JS UF2 PINS
// Each line on stdin is an order in JSON, and is answered by one. PINS gets what the emulators
// record. The model has no boot ROM, so this starts the boot stage, and the ROM's functions only
// note that they were called.
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";

const [library, uf2, pinFile] = process.argv.slice(2);
const { ConsoleLogger, GPIOPinState, LogLevel, Simulator, USBCDC } = await import(library);
const { rp2040: chip, clock } = new Simulator();
const { core, usbCtrl: usb } = chip;
const [FLASH, RAM, BOOT_STAGE, LOOK_UP, RETURNS] = [0x10000000, 0x20000000, 0x20041f00, 0x100, 0x47704770];
const [AVAILABLE, STALL, DATA1] = [1 << 10, 1 << 11, 1 << 13];
const FLOATING = 2;

chip.logger = new ConsoleLogger(LogLevel.Error, true);
const file = readFileSync(uf2);
for (let at = 0; at < file.length; at += 512) {
  chip.flash.set(file.subarray(at + 32, at + 288), file.readUInt32LE(at + 12) - FLASH);
}
chip.bootrom.fill(RETURNS);
chip.bootrom[0x18 / 4] = LOOK_UP | 1;
chip.sram.set(chip.flash.subarray(0, 256), BOOT_STAGE - RAM);
core.PC = core.SP = BOOT_STAGE;

const seen = { romCalls: [], fedAt: null, watchdogAt: null, isConnected: false, wrongToggles: 0 };
let [fromUart, fromUsb, fromControl, toControl, changes] = [[], [], null, [], []];
let romFunction = "";

writeFileSync(pinFile, "");
chip.gpio.forEach((pin, number) => {
  pin.setInputValue(true); // The model leaves out the pull-ups.
  pin.addListener((state) => {
    const level = state <= GPIOPinState.High ? state : FLOATING;
    changes.push((BigInt(Math.round(clock.micros * 16)) << 16n) | BigInt((number << 8) | level));
  });
});
chip.uart[0].onByte = (byte) => fromUart.push(byte);
const watchdog = chip.peripherals[0x40058];
const [LOAD, writeWatchdog] = [4, watchdog.writeUint32.bind(watchdog)];
watchdog.writeUint32 = (offset, value) => {
  if (offset === LOAD) seen.fedAt = clock.micros / 1000;
  writeWatchdog(offset, value);
};
watchdog.onWatchdogTrigger = () => {
  seen.watchdogAt = clock.micros / 1000;
  watchdog.writeUint32(0, 0); // The model resets nothing, and would trigger for ever.
};

const host = new USBCDC(usb);
host.onSerialData = (bytes) => fromUsb.push(...bytes);
host.onDeviceConnected = () => (seen.isConnected = true);
// Once that host has enumerated the device, the test may make requests of its own.
const { onEndpointWrite, onEndpointRead } = usb;
usb.onEndpointWrite = (endpoint, bytes) => {
  if (endpoint === 0 && seen.isConnected) fromControl = [...bytes];
  else onEndpointWrite(endpoint, bytes);
};
usb.onEndpointRead = (endpoint, size) => {
  if (endpoint === 0 && toControl.length) usb.endpointReadDone(0, Uint8Array.from(toControl.splice(0)));
  else onEndpointRead(endpoint, size);
};
// The model heeds neither stalls nor the marks DATA0 and DATA1, as a real host does.
const [onBuffer, nextMark] = [usb.DPRAMUpdated.bind(usb), {}];
usb.DPRAMUpdated = (offset, value) => {
  const pipe = (offset - 0x80) / 4;
  if (pipe === 0 && value & STALL) fromControl = "stall";
  if (pipe >= 0 && pipe < 32 && value & AVAILABLE) {
    const mark = Boolean(value & DATA1);
    seen.wrongToggles += mark !== (pipe < 2 || Boolean(nextMark[pipe]));
    nextMark[pipe] = !mark;
  }
  onBuffer(offset, value);
};

function callRom() {
  const [r0, r1, r2] = core.registers;
  if (core.PC === LOOK_UP) {
    romFunction = String.fromCharCode(r1 & 0xff, r1 >> 8);
    core.registers[0] = (LOOK_UP + 4) | 1;
  } else {
    seen.romCalls.push(romFunction === "RP" ? [romFunction, r0, r2] : romFunction);
  }
}

function run(milliseconds) {
  for (const until = clock.nanos + milliseconds * 1e6; clock.nanos < until; ) {
    // Its SysTick does not end a WFI by itself.
    if (core.interruptsUpdated && core.checkForInterrupts()) core.waiting = false;
    if (core.waiting) {
      clock.tick(clock.nanosToNextAlarm);
      continue;
    }
    if (core.PC < FLASH) callRom();
    clock.tick((core.executeInstruction() * 1e9) / chip.clkSys);
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  const order = JSON.parse(line);
  for (const byte of order.uart ?? []) chip.uart[0].feedByte(byte);
  for (const byte of order.usb ?? []) host.sendSerialByte(byte);
  if (order.request) {
    [fromControl, toControl] = [null, order.request.slice(8)];
    usb.sendSetupPacket(Uint8Array.from(order.request.slice(0, 8)));
  }
  if (order.hang) {
    chip.writeUint16(BOOT_STAGE, 0xe7fe); // An endless loop.
    [core.PC, core.waiting] = [BOOT_STAGE, false];
  }
  run(order.ms ?? 0);
  appendFileSync(pinFile, BigUint64Array.from(changes.splice(0)));
  const rates = { clock: chip.clkSys, usb: chip.pllUsb.frequency, baud: chip.uart[0].baudRate };
  const heard = { uart: fromUart.splice(0), usb: fromUsb.splice(0), control: fromControl };
  console.log(JSON.stringify({ ms: clock.micros / 1000, rates, ...heard, ...seen }));
}
