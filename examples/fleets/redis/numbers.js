// The first stage of the fleet that run.sh starts.
'use strict';

const path = require('node:path');
const { Fleet, Program } = require('flux-vm');

const fleet = new Fleet({ url: process.env.REDIS_URL, name: 'demo' });
fleet.spawn(1, Program.fromFile(path.join(__dirname, 'numbers.asm')), 4096, 'numbers');
fleet.run({ timeout: 60 }); // returns when this process's agents have halted
fleet.close();
console.log('Node: agent 1 sent the numbers from 1 to 1000');
